#!/usr/bin/env bash
# Installs the .NET SDKs 8 and 9, each in an installation of its own.
source "$(dirname "$0")/common.sh"

sdk_8() { from_conda "$1" dotnet-sdk=8.0.408 dotnet-runtime=8.0.15 dotnet-aspnetcore=8.0.15; }
sdk_9() { from_conda "$1" dotnet-sdk=9.0.203 dotnet-runtime=9.0.4 dotnet-aspnetcore=9.0.4; }

install_once sdk-8 sdk_8
install_once sdk-9 sdk_9
