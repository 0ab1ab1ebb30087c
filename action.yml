name: futd
description: Build only the stale projects of a .NET solution, and put the rest back from the Actions cache.
branding:
  icon: fast-forward
  color: purple

inputs:
  wrap:
    description: Build nothing here, and send the later steps' `dotnet restore`, `build`, `test`, `publish`, `pack` and `format` through futd.
    default: "false"
  solution:
    description: The `.sln`, `.slnx`, `.slnf`, project, traversal or folder to build. By default it is found as dotnet finds it.
  working-directory:
    description: The folder that dotnet runs in, and that `solution` is relative to. By default, the workspace.
  configuration:
    description: The configuration to build, such as `Release`. By default, dotnet's.
  arguments:
    description: More arguments for `dotnet build`, such as `-p:Version=1.2.0`. Quote a value that holds spaces.
  stamps:
    description: Whether skipped projects may name an older commit. One of `auto`, `keep` and `exact`.
    default: auto
  test:
    description: Also run the tests whose inputs changed, and reuse the stored passes of the others.
    default: "false"
  test-arguments:
    description: More arguments for `dotnet test`, such as `--collect "XPlat Code Coverage"`.
  test-projects:
    description: Test only these projects, one path on each line.
  shard:
    description: Which of up to 64 test jobs this is, such as `2/4`. Without `test-projects` it tests a fixed part of the solution, also under `wrap`.
  plan-shards:
    description: Run no test, and split the stale test projects into at most this many jobs, in the output `test-matrix`.
  check-only:
    description: Restore packages and find the stale projects, but build and save nothing. Stale projects do not fail the step.
    default: "false"
  verify:
    description: Also build from scratch, and fail if the outputs differ. For a nightly job. It saves nothing.
    default: "false"
  force:
    description: Restore, build and test everything, whatever the cache holds, and save the result.
    default: "false"
  read-only:
    description: Read the cache, but never save to it.
    default: "false"
  hold:
    description: Properties and variables, such as `Version`, for which a pull request uses the cached value and not its own. `auto` finds those that only go into versions.
  salt:
    description: Any text. Only jobs with the same salt share builds and packages, so a new one starts afresh.
  cache-packages:
    description: Cache the NuGet packages that the solution resolved. Turn it off if forks must not get your private packages.
    default: "true"
  server-url:
    description: "A futd server to hold builds and test results in place of the Actions cache. Needs `id-token: write`, or `server-token`."
  server-token:
    description: A static token for the server, in place of the job's own identity.
  server-allow-http:
    description: Send the token over plain HTTP to a server on another machine.
    default: "false"
  always-msbuild:
    description: Never run the compiler without MSBuild.
    default: "false"
  reach:
    description: Which changes to a library's API build the projects that refer to it. With `types`, those to types that they use. With `api`, all.
    default: types
  select-tests:
    description: Which edits to a library run the tests that refer to it. With `assemblies`, all. With `methods`, those to code that the tests used.
    default: assemblies
  watch:
    description: Watch what scripts, unknown tasks and tests read and connect to, so that you need not declare it.
    default: "true"
  msbuild:
    description: An MSBuild program to build with in place of dotnet, as `.vcxproj` needs.
  map-paths:
    description: Keep the checkout's path out of assemblies and PDBs, so that runners with different paths share outputs.
    default: "false"
  binary-log:
    description: Keep MSBuild's binary logs, in the folder that the output `binary-logs` names. They hold secrets.
    default: "false"
  check-run:
    description: "Report in a check run, on pull requests and in merge queues. Needs `checks: write`."
    default: "true"
  comment:
    description: "Report in a pull request comment, which later runs edit. Needs `pull-requests: write`."
    default: "false"
  github-token:
    description: "The token for the check run, the comment and, with `actions: write`, deleting superseded snapshots. It is kept out of the build's environment."
    default: ${{ github.token }}
  matrix:
    description: Keeps the caches and reports of matrix jobs apart. There is no need to set it.
    default: ${{ toJSON(matrix) }}
  job-status:
    description: Tells the post step whether the job succeeded, and so deployed what was affected. There is no need to set it.
    default: ${{ job.status }}

outputs:
  stale-projects:
    description: A JSON array of the projects that could not be skipped, whether or not they were then built.
  stale-count:
    description: How many projects were stale.
  stale-filter:
    description: The path of a solution filter of the stale projects.
  built-projects:
    description: A JSON array of the projects that were built.
  built-count:
    description: How many projects were built.
  built-filter:
    description: The path of a solution filter of the built projects.
  skipped-projects:
    description: A JSON array of the projects that were skipped.
  skipped-count:
    description: How many projects were skipped.
  skipped-filter:
    description: The path of a solution filter of the skipped projects.
  affected-projects:
    description: A JSON array of the projects whose output folder changed since this job last succeeded, built or not.
  affected-count:
    description: How many projects were affected.
  affected-filter:
    description: The path of a solution filter of the affected projects.
  affected-applications:
    description: A JSON array of the affected projects that are programs, and not test projects.
  application-fingerprints:
    description: A JSON object with a hash of each application's files, by project. It changes whenever what you would deploy does.
  test-results:
    description: The folder of TRX and coverage files, those of reused passes too. Empty unless `test` is true.
  test-matrix:
    description: With `plan-shards`, a matrix whose entries have a `shard` and its `projects`.
  test-shard-count:
    description: How many entries that matrix has. GitHub refuses an empty one.
  report:
    description: The path of the JSON report. With `wrap`, it is brought up to date after each call of dotnet.
  binary-logs:
    description: The folder of binary logs. Empty unless `binary-log` is true and, without `wrap`, MSBuild ran.

runs:
  using: node24
  main: dist/action.js
  post: dist/action-post.js
  post-if: always()
