#!/usr/bin/env bash
# Gets a headless Chromium for the dashboard's tests and its screenshot. Does nothing if one is there.
set -euo pipefail
for name in chromium-headless-shell chromium google-chrome; do
    command -v "$name" >/dev/null && exit 0
done
compgen -G "${PLAYWRIGHT_BROWSERS_PATH:-$HOME/.cache/ms-playwright}/chromium*" >/dev/null && exit 0

echo "Installing a headless Chromium, once." >&2
if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    install() { DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends chromium-headless-shell >/dev/null; }
    # The package lists of a new machine may be missing or old.
    if install 2>/dev/null || { apt-get update -qq && install; }; then exit 0; fi
fi
# Without root, or without that package, Playwright's own build goes into the user's cache.
python -m playwright install --only-shell chromium >&2
