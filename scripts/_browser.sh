# Sourced by scripts/test. `find_browser` makes sure that the console's test has a Chromium.
have_browser() {
  local name
  for name in "${SIMCREW_BROWSER:-}" chromium chromium-browser google-chrome; do
    if [ -n "$name" ] && command -v "$name" >/dev/null; then return 0; fi
  done
  return 1
}

find_browser() {
  local as_root=(env DEBIAN_FRONTEND=noninteractive)
  if [ "$(id -u)" -ne 0 ]; then as_root=(sudo --non-interactive "${as_root[@]}"); fi
  if ! have_browser && command -v apt-get >/dev/null && "${as_root[@]}" true 2>/dev/null; then
    echo "Installing Chromium ..." >&2
    "${as_root[@]}" apt-get update -qq >&2 || true
    "${as_root[@]}" apt-get install -qq --no-install-recommends chromium >/dev/null || true
  fi
  if ! have_browser; then
    echo "The console's test needs Chromium or Chrome. Install one (on Debian: apt-get install" \
      "chromium), or set SIMCREW_BROWSER to its executable." >&2
    return 1
  fi
}
