#!/bin/sh
# Builds the packages into dist/desktop, or into EBP_BUILD_DIR. docs/install.md lists the tools that it needs.
config="$(dirname "$0")/deno.json"
if command -v deno >/dev/null; then exec deno task -q --config "$config" build:desktop mac; fi
exec npx -y deno@2.9.6 task -q --config "$config" build:desktop mac
