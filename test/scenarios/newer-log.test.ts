import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { diagnosticsOf } from '../../src/evidence/log/activity.ts';
import { readActivity } from '../../src/evidence/log/read-activity.ts';
import { Roots } from '../../src/workspace/roots.ts';
import { needs } from '../rig/needs.ts';
import { NEWER_MSBUILD } from '../rig/newer-msbuild.ts';
import { library, OUT, SDK, solution } from '../rig/solutions.ts';
import { workspace } from '../rig/workspace.ts';

const COPIES = '<CopyLocalLockFileAssemblies>true</CopyLocalLockFileAssemblies>';
const loose = (name, folder) => `<Reference Include="${name}" HintPath="../${folder}/${name}.dll" />`;

it.runIf(needs('SDK 10', SDK === 10))(
  "reads in SDK 11's log what it reads in SDK 10's, a conflict's warning included",
  async () => {
    const repo = workspace({
      ...solution(
        NEWER_MSBUILD,
        library('Mid', {
          packages: ['Newtonsoft.Json/13.0.3'],
          body: 'Newtonsoft.Json.JsonConvert.Null',
          properties: COPIES,
        }),
        library('Old', { packages: ['Newtonsoft.Json/12.0.3'], properties: `${COPIES}<NuGetAudit>false</NuGetAudit>` }),
      ),
      ...library('App', {
        items: loose('Mid', `Mid/${OUT}`) + loose('Newtonsoft.Json', `Old/${OUT}`),
      }),
    });
    const dotnet = async (...args) => {
      const { status, output } = await repo.dotnet(args, { MSBUILDLOGIMPORTS: '1' });
      expect(status, output).toBe(0);
      return output;
    };
    await dotnet('build');
    await dotnet('restore', 'App');
    await dotnet('build', 'App', '--no-restore', '-bl:10.binlog');
    repo.write({ 'App/bin': null, 'App/obj/Debug': null });
    await dotnet(`Host/${OUT}/Host.dll`, 'App/App.csproj', '11.binlog');
    expect(gunzipSync(readFileSync(repo.path('11.binlog'))).readInt32LE(0)).toBe(28);

    const folders = JSON.parse(await dotnet('msbuild', 'App', '-getProperty:NetCoreRoot,NuGetPackageRoot')).Properties;
    const [installation, packages] = [folders.NetCoreRoot, folders.NuGetPackageRoot].map((path) => resolve(path));
    const roots = new Roots({ workspace: repo.root, packages, dotnet: installation });
    const [older, newer] = await Promise.all(
      ['10', '11'].map((name) => readActivity(repo.path(`${name}.binlog`), roots)),
    );
    const facts = (activity) => {
      const { effects, evaluation } = activity.instances.find(({ built }) => built);
      return {
        sources: effects.compilations.map(({ sources }) => sources),
        references: effects.reads.api,
        copies: effects.copies,
        writes: effects.writes,
        untracked: effects.untrackedCalls.map(({ description }) => description),
        imports: evaluation.imports,
        warnings: diagnosticsOf(activity).map(({ code, file, line, project }) => ({ code, file, line, project })),
      };
    };
    expect(facts(newer)).toEqual(facts(older));
    expect(facts(newer).sources[0]).toContain('App/App.cs');
    expect(diagnosticsOf(newer)).toMatchObject([
      {
        code: 'MSB3277',
        message: expect.stringMatching(
          /"Newtonsoft.Json" conflict.* chose .*Version=12\.0.* over .*Version=13\.0.*Mid\.dll/,
        ),
      },
    ]);
  },
);
