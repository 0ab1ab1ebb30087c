name: futd
description: Build only the stale projects of a .NET solution, and put the rest back from the Actions cache.
branding:
  icon: fast-forward
  color: purple

inputs:
  solution:
    description: The .sln, .slnx, .slnf, project or folder to build. By default it is found as dotnet finds it.
  configuration:
    description: The configuration to build, such as Release. By default, dotnet's.
  arguments:
    description: More arguments for dotnet build, such as -p:Version=1.2.0. Quote a value that holds spaces.
  stamps:
    description: Whether skipped projects may name an older commit. One of auto, keep and exact.
    default: auto
  verify:
    description: Also build from scratch, and fail if the outputs differ. For a nightly job.
    default: "false"
  matrix:
    description: Keeps the caches of matrix jobs apart. There is no need to set it.
    default: ${{ toJSON(matrix) }}

outputs:
  built-projects:
    description: A JSON array of the paths of the projects that were built.
  skipped-projects:
    description: A JSON array of the paths of the projects that were skipped.
  built-count:
    description: How many projects were built.
  skipped-count:
    description: How many projects were skipped.
  report:
    description: The path of the JSON report.

runs:
  using: node24
  main: dist/action.js
  post: dist/action-post.js
  post-if: always()
