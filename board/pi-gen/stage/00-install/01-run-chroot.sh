#!/bin/bash -e
PIP_NO_CACHE_DIR=1 /usr/src/cabinpulse/board/install --no-apt
