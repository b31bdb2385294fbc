# Sourced by ./run and ./run-tests: makes .venv, and installs the checkout with the given extras when needed.
# Usage: set_up EXTRAS. Afterwards .venv/bin is first on the PATH.
set_up() {
    local venv="$root/.venv" stamp wanted
    stamp="$venv/installed-$1"
    # Python files are used in place, so only a change to these needs a new install.
    wanted=$(cd "$root" && find pyproject.toml CMakeLists.txt csrc -type f | sort | xargs cat | cksum)
    if [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ]; then
        command -v cc >/dev/null || { echo "error: a C compiler is needed (on Debian: apt install build-essential)" >&2; exit 2; }
        echo "Setting up $venv; this takes a minute or two, once." >&2
        [ -x "$venv/bin/pip" ] || "${PYTHON:-python3}" -m venv "$venv"
        "$venv/bin/pip" install --quiet --disable-pip-version-check --no-compile --editable "$root[$1]" >&2
        echo "$wanted" >"$stamp"
    fi
    export PATH="$venv/bin:$PATH"
}
