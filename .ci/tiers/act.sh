#!/usr/bin/env bash
# Installs act, a runner for GitHub's workflows, and `ip`, which gives its network namespace a loopback device.
source "$(dirname "$0")/common.sh"

act() { from_conda "$1" act=0.2.87; }

from_debian iproute2
install_once act act
