// Random jobs: calls of dotnet as workflows make them, with shell steps between the calls.
import fc from 'fast-check';
import { application, FRAMEWORK, library, project, solution, XUNIT } from './solutions.ts';

const UP = '../../../..';
const RUNNERS = {
  vstest: {
    packages: [...XUNIT, 'coverlet.collector/10.1.1', 'coverlet.msbuild/10.1.1', 'JunitXml.TestLogger/8.1.0'],
    loggers: [
      '--logger trx',
      '--logger "trx;LogFileName=results.trx"',
      '--logger "junit;LogFilePath=../reports/{assembly}.xml"',
      '--logger GitHubActions',
    ],
    coverage: [
      '--collect "XPlat Code Coverage"',
      '--collect "Code Coverage;Format=cobertura"',
      '-p:CollectCoverage=true -p:CoverletOutputFormat=cobertura',
      '-p:CollectCoverage=true -p:Threshold=60 -p:ThresholdType=line',
    ],
    naming: '',
  },
  platform: {
    packages: ['xunit.v3/4.0.3', 'coverlet.MTP/10.1.1', 'Microsoft.Testing.Extensions.CodeCoverage/18.12.0'],
    properties: '<OutputType>Exe</OutputType>',
    files: { 'global.json': '{ "test": { "runner": "Microsoft.Testing.Platform" } }' },
    loggers: ['--report-xunit-trx', '--report-xunit-junit', '--report-github'],
    coverage: ['--coverage --coverage-output-format cobertura', '--coverlet --coverlet-output-format cobertura'],
    naming: '--project ',
  },
};
export const RUNNER_NAMES = Object.keys(RUNNERS);

/** A library, an application, and two test projects. One reads a data file, and the other writes a document. */
export function filesFor(runner) {
  const { packages, properties = '', files } = RUNNERS[runner];
  const tests = (name, body) => ({
    [`${name}/${name}.csproj`]: project({
      packages: [...packages, 'GitHubActionsTestLogger/3.0.5'],
      properties: `${properties}<IsPackable>false</IsPackable>`,
      references: ['Lib'],
    }),
    [`${name}/${name}.cs`]: `using System.IO; namespace Shop; public class ${name} { [Xunit.Fact] public void Works() { ${body} } }\n`,
  });
  return solution(
    library('Lib'),
    application('App', { references: ['Lib'], body: 'Lib.Text()' }),
    tests(
      'Reads',
      `Xunit.Assert.NotEqual("bad", File.ReadAllText("${UP}/data/rows.txt").Trim()); Xunit.Assert.NotEqual("bad", Lib.Text());`,
    ),
    tests(
      'Writes',
      `Directory.CreateDirectory("${UP}/artifacts"); File.WriteAllText("${UP}/artifacts/api.json", Lib.Text());`,
    ),
    {
      '.gitignore': 'bin/\nobj/\nartifacts/\nreports/\nTestResults/\ncoverage.*\n',
      'data/rows.txt': 'good',
      'README.md': '',
      ...files,
    },
  );
}

/** What a pull request changes, as arguments of `Workspace.edit`. */
const EDITS = [
  ['README.md', '', 'New.'],
  ['Lib/Lib.cs', '"lib"', '"new"'],
  ['Lib/Lib.cs', '"lib"', '"bad"'],
  [
    'Lib/Lib.cs',
    'return',
    'if (System.Environment.TickCount64 < 0) {\nSystem.Console.Write(1);\nSystem.Console.Write(2);\nreturn ""; }\nreturn',
  ],
  ['App/App.cs', 'Lib.Text()', '"app"'],
  ['Writes/Writes.cs', 'Lib.Text()', '"own"'],
  ['data/rows.txt', 'good', 'bad'],
];

const maybe = (...words) => fc.oneof(fc.constant(''), fc.constantFrom(...words));
const line = (...parts) =>
  fc
    .tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part)))
    .map((words) => words.filter(Boolean).join(' '));

function shellSteps(configuration) {
  const built = (folder) => `${folder}/${configuration}/${FRAMEWORK}`;
  const ifThere = (file, command) => `if [ -e ${file} ]; then ${command.replaceAll('$1', file)}; fi`;
  return fc.constantFrom(
    ifThere(`${built('App/obj')}/App.dll`, 'printf signed >> $1'),
    ifThere(`${built('Lib/bin')}/Lib.dll`, 'printf signed >> $1'),
    ifThere(`${built('App/bin')}/App.pdb`, 'mkdir -p artifacts && mv $1 artifacts/'),
    ifThere(built('Reads/bin'), 'cp data/rows.txt $1/'),
    ifThere('artifacts/api.json', 'echo "api=$(cat $1)" >> "$GITHUB_OUTPUT"'),
    ifThere('artifacts', 'rm -r $1'),
    'echo "// A step was here." >> Lib/Lib.cs',
    'echo other > data/rows.txt',
  );
}

/** Jobs for one runner. `lines` are the script, and `edit` is made before its second run. */
export function jobsFor(runner) {
  const { loggers, coverage, naming } = RUNNERS[runner];
  return fc
    .record({ configuration: fc.constantFrom('Debug', 'Release'), builds: fc.boolean() })
    .chain(({ configuration, builds }) => {
      const common = [`-c ${configuration}`, builds ? maybe('--no-build', '--no-restore') : ''];
      const test = line(
        'dotnet test',
        maybe(`${naming}Reads/Reads.csproj`, `${naming}Writes/Writes.csproj`),
        ...common,
        maybe(...loggers),
        maybe(...coverage),
        maybe('--results-directory reports'),
      )
        // Which of two projects writes one report last is chance, under dotnet too.
        .filter((words) => words.includes('.csproj') || !/LogFileName.*--results-directory/.test(words));
      const publish = line('dotnet publish App', ...common, maybe('-o artifacts/app'));
      const pack = line('dotnet pack Lib', ...common, maybe('-o artifacts/packages'));
      const shell = fc.oneof(fc.constant(''), shellSteps(configuration));
      const start = builds
        ? fc.constantFrom(
            [`dotnet build -c ${configuration}`],
            ['dotnet restore', `dotnet build -c ${configuration} --no-restore`],
          )
        : fc.constantFrom([], ['dotnet restore']);
      const lines = fc.tuple(
        start,
        shell,
        test,
        shell,
        fc.oneof(fc.constant(''), test, publish, pack),
        shell,
        fc.oneof(fc.constant(''), publish, pack),
      );
      return fc.record({
        lines: lines.map((all) => all.flat().filter(Boolean)),
        edit: fc.constantFrom(...EDITS),
        watches: fc.constantFrom(true, true, false),
      });
    });
}
