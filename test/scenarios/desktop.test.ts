import { describe, expect, it } from 'vitest';
import { FRAMEWORK, library, project, solution } from '../rig/solutions.ts';
import { seededWorkspace } from '../rig/workspace.ts';

const desktop = (properties, options) =>
  project({
    ...options,
    frameworks: `${FRAMEWORK}-windows`,
    properties: `<OutputType>WinExe</OutputType><EnableWindowsTargeting>true</EnableWindowsTargeting>${properties}`,
  });
const XAML =
  'xmlns="http://schemas.microsoft.com/winfx/2006/xaml/presentation" xmlns:x="http://schemas.microsoft.com/winfx/2006/xaml"';

describe('WPF and Windows Forms', { tags: ['windows'] }, () => {
  const repo = seededWorkspace(
    solution(library('Core'), {
      'Wpf/Wpf.csproj': desktop('<UseWPF>true</UseWPF>', { references: ['Core'] }),
      'Wpf/App.xaml': `<Application x:Class="Wpf.App" ${XAML} StartupUri="Main.xaml" />`,
      // A type of its own makes WPF compile a temporary project first.
      'Wpf/Main.xaml': `<Window x:Class="Wpf.Main" ${XAML} xmlns:own="clr-namespace:Wpf" Title="one"><own:Badge /></Window>`,
      'Wpf/Badge.cs':
        'namespace Wpf { public class Badge : System.Windows.Controls.Label { public Badge() { Content = Core.Text(); } } }',
      'Forms/Forms.csproj': desktop('<UseWindowsForms>true</UseWindowsForms>', { references: ['Core'] }),
      'Forms/Main.cs': `public class Start : System.Windows.Forms.Form {
        [System.STAThread] static void Main() { System.Windows.Forms.Application.Run(new Start { Text = Core.Text() }); } }`,
      'Forms/Main.resx': '<root><data name="Title"><value>one</value></data></root>',
    }),
  );
  // That project has a random name, which is in the files that it leaves.
  const options = { except: /_wpftmp|-windows\/net[^/]*-windows\// };

  it('are built once, and stop at the API of a library', async () => {
    expect(repo.firstRun.report.waves).toBe(1);
    repo.edit('Core/Core.cs', '"core"', '"new"');
    expect((await repo.build(options)).outcomes).toEqual({ Core: 'built', Forms: 'refreshed', Wpf: 'refreshed' });
  });

  it('follow edits to markup, code and resources', async () => {
    repo.edit('Wpf/Main.xaml', '"one"', '"two"');
    repo.edit('Forms/Main.resx', 'one', 'two');
    const run = await repo.build(options);
    expect([run.built, run.report.waves, run.uncached]).toEqual([['Forms', 'Wpf'], 1, []]);
    // The markup's compiled form depends on the types that it uses, so the compiler alone will not do.
    repo.edit('Wpf/Badge.cs', 'class Badge', 'class Renamed');
    repo.edit('Wpf/Badge.cs', 'public Badge', 'public Renamed');
    expect((await repo.futd()).outcomes.Wpf).toBe('failed');
  });
});
