#!/usr/bin/env bash
# Installs SeaweedFS, an object store that speaks S3.
source "$(dirname "$0")/common.sh"

seaweedfs() { from_conda "$1" seaweedfs=4.18; }

install_once seaweedfs seaweedfs
