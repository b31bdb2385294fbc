#!/bin/bash -e
mkdir -p "$ROOTFS_DIR/usr/src/cabinpulse"
tar -xf cabinpulse.tar -C "$ROOTFS_DIR/usr/src/cabinpulse"
