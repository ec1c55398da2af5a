# Sourced by the other scripts. `environment FOLDER [EXTRAS]` makes a virtual environment in the checkout, installs the
# project there unless that is done already, and puts it first on the PATH. XTRAM_VENV names another folder to use.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)

find_python() {
    for name in "${PYTHON:-}" python3 python3.14 python3.13 python3.12 python3.11 python; do
        if [ -n "$name" ] && "$name" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$name"
            return
        fi
    done
    echo "xtram needs Python 3.11 or later. Install it, or name it in PYTHON." >&2
    return 1
}

environment() {
    local folder=${XTRAM_VENV:-$root/$1} extras=${2:+[$2]} python stamp wanted
    if [ ! -x "$folder/bin/pip" ]; then
        python=$(find_python)
        "$python" -m venv "$folder"
    fi
    # Compiling every module of every dependency would slow the install. Python compiles those that are used.
    unset PYTHONDONTWRITEBYTECODE
    stamp=$folder/installed-${2:-core}
    wanted="$root $(cksum <"$root/pyproject.toml")"
    if [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ]; then
        echo "Installing xtram$extras into $folder ..." >&2
        "$folder/bin/python" -m pip install --quiet --no-compile --disable-pip-version-check --editable "$root$extras" >&2
        echo "$wanted" >"$stamp"
    fi
    export PATH="$folder/bin:$PATH"
}
