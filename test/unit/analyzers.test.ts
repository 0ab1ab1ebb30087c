import { expect, it } from 'vitest';
import { failsOnWarnings, wasTried } from '../../src/steps/build/reach/analyzers.ts';

const USUAL = '/warnaserror- /warnaserror+:NU1605,SYSLIB0011';
const CONFIG = '/analyzerconfig:"my rules"';

it.each([
  [false, USUAL],
  [false, '/warnaserror+:nullable,CS0618,612 /warnaserror-:AB1'],
  [true, `/warnaserror+ ${USUAL}`],
  [true, '/warnaserror+:NU1605,AB1'],
  [true, USUAL, '', { MSBuildTreatWarningsAsErrors: 'true' }],
  [true, USUAL, '', { MSBuildWarningsAsErrors: 'NU1605; AB1' }],
  [false, CONFIG, '# dotnet_diagnostic.AB1.severity = error\ndotnet_diagnostic.AB1.severity = warning'],
  [true, CONFIG, '[*]\ndotnet_analyzer_diagnostic.severity = Error'],
  [false, '/ruleset:rules', '<Rule Id="AB1" Action="Warning" />'],
  [true, '/ruleset:rules', '<Rule Id="AB1" Action="Error" />'],
  [true, '/ruleset:rules', '<Include Path="more.ruleset" Action="Default" />'],
])("says %s of whether an analyzer's warning can fail %s %j %j", (fails, switches, text = '', properties = {}) => {
  const evaluation = { property: (name) => properties[name], isTrue: (name) => properties[name] === 'true' };
  const effects = { compilations: [{ commandLine: `csc /noconfig ${switches} App.cs` }] };
  const observer = { roots: { store: (path) => path, locate: (path) => path }, textOf: () => text };
  expect(failsOnWarnings({ project: 'App/App.csproj', evaluation, effects }, observer)).toBe(fails);
});

it("does not take the repository's own analyzer for one that was tried", () => {
  expect(['<packages>/a/xunit.analyzers.dll', 'tools/xunit.analyzers.dll'].map(wasTried)).toEqual([true, false]);
});
