import { strToU8, zipSync } from 'fflate';

/** A nuget.config with only the folder `feed` as a source. */
export const LOCAL_FEED =
  '<configuration><packageSources><clear /><add key="local" value="feed" /></packageSources></configuration>';

/** A package in `feed` that copies `<id>.txt`, holding its version, to each consumer's output. */
export function localPackage(id, version, dependencies = []) {
  const list = dependencies.map(
    (each) => `<dependency id="${each.split('/')[0]}" version="${each.split('/')[1]}" include="All" />`,
  );
  const files = {
    [`${id}.nuspec`]: `<package xmlns="http://schemas.microsoft.com/packaging/2013/05/nuspec.xsd"><metadata>
      <id>${id}</id><version>${version}</version><authors>test</authors><description>test</description>
      <dependencies>${list.join('')}</dependencies></metadata></package>`,
    [`buildTransitive/${id}.targets`]: `<Project><ItemGroup>
      <None Include="$(MSBuildThisFileDirectory)${id}.txt" Link="${id}.txt" CopyToOutputDirectory="PreserveNewest" />
      </ItemGroup></Project>`,
    [`buildTransitive/${id}.txt`]: version,
  };
  const entries = Object.fromEntries(Object.entries(files).map(([name, text]) => [name, strToU8(text)]));
  return { [`feed/${id}.${version}.nupkg`]: Buffer.from(zipSync(entries, { mtime: '2020-01-01T12:00:00' })) };
}
