import { posix } from 'node:path';

/** The major version of the SDK on the PATH. */
export const SDK = Number(process.env.FUTD_TEST_SDK ?? 10);
export const FRAMEWORK = `net${SDK}.0`;
/** SDK 8 cannot read a `.slnx`. */
export const READS_SLNX = SDK > 8;
export const SOLUTION = READS_SLNX ? 'All.slnx' : 'All.sln';
export const OUT = `bin/Debug/${FRAMEWORK}`;

/** A project file. `references` are the names of sibling projects. */
export function project({
  sdk = '',
  frameworks = FRAMEWORK,
  references = [],
  packages = [],
  properties = '',
  items = '',
  rest = '',
} = {}) {
  const framework = frameworks.includes(';') ? 'TargetFrameworks' : 'TargetFramework';
  const packageItems = packages.map((each) => {
    const [id, version] = each.split('/');
    return `<PackageReference Include="${id}"${version ? ` Version="${version}"` : ''} />`;
  });
  const referenceItems = references.map((name) => `<ProjectReference Include="../${name}/${name}.csproj" />`);
  return `<Project Sdk="Microsoft.NET.Sdk${sdk}">
  <PropertyGroup><${framework}>${frameworks}</${framework}>${properties}</PropertyGroup>
  <ItemGroup>${[...referenceItems, ...packageItems].join('')}${items}</ItemGroup>
  ${rest}
</Project>
`;
}

/** A library `name` whose class has one method, `Text()`. */
export function library(name, options = {}) {
  const { body = `"${name.toLowerCase()}"`, folder = name } = options;
  return {
    [`${folder}/${name}.csproj`]: project(options),
    [`${folder}/${name}.cs`]: `public static class ${name} { public static string Text() { return ${body}; } }\n`,
  };
}

/** A console application that prints `body`. */
export function application(name, options = {}) {
  const { body = `"${name.toLowerCase()}"`, folder = name, properties = '' } = options;
  return {
    [`${folder}/${name}.csproj`]: project({ ...options, properties: `<OutputType>Exe</OutputType>${properties}` }),
    [`${folder}/${name}.cs`]: `public static class ${name} { static void Main() { System.Console.Write(${body}); } }\n`,
  };
}

export const XUNIT = ['Microsoft.NET.Test.Sdk/17.14.1', 'xunit/2.9.3', 'xunit.runner.visualstudio/3.1.4'];

/** A version of ASP.NET Core's packages for this framework. */
export const ASP_NET = { 8: '8.0.34', 9: '9.0.23', 10: '10.0.15' }[SDK];

/** What makes a web project describe its API when it is built. Version 8 has no generator of its own. */
export const OPEN_API = {
  packages: [
    SDK > 8 ? `Microsoft.AspNetCore.OpenApi/${ASP_NET}` : 'Swashbuckle.AspNetCore/6.9.0',
    `Microsoft.Extensions.ApiDescription.Server/${ASP_NET}`,
  ],
  properties:
    '<ImplicitUsings>enable</ImplicitUsings><OpenApiGenerateDocumentsOnBuild>true</OpenApiGenerateDocumentsOnBuild>',
  services: `builder.Services.${SDK > 8 ? 'AddOpenApi()' : 'AddEndpointsApiExplorer().AddSwaggerGen()'};`,
};

export function slnx(projects, children = {}) {
  return `<Solution>\n${projects.map((path) => `  <Project Path="${path}">${children[path] ?? ''}</Project>\n`).join('')}</Solution>\n`;
}

/** A classic solution. `mapping(path, configuration)` gives a project's configuration, or null to leave it out. */
export function sln(projects, { mapping = (_path, configuration) => configuration, dependencies = {} } = {}) {
  const id = (path) => `{00000000-0000-0000-0000-${String(projects.indexOf(path) + 1).padStart(12, '0')}}`;
  const configurations = ['Debug', 'Release'];
  const entry = (path) => [
    `Project("{9A19103F-16F7-4668-BE54-9A1E7A4F7556}") = "${posix.parse(path).name}", "${path.replaceAll('/', '\\')}", "${id(path)}"`,
    ...(dependencies[path]
      ? [
          '\tProjectSection(ProjectDependencies) = postProject',
          ...dependencies[path].map((each) => `\t\t${id(each)} = ${id(each)}`),
          '\tEndProjectSection',
        ]
      : []),
    'EndProject',
  ];
  const mappings = (path) =>
    configurations.flatMap((name) => {
      const mapped = mapping(path, name);
      const line = (kind) => `\t\t${id(path)}.${name}|Any CPU.${kind} = ${mapped ?? name}|Any CPU`;
      return mapped ? [line('ActiveCfg'), line('Build.0')] : [line('ActiveCfg')];
    });
  return [
    'Microsoft Visual Studio Solution File, Format Version 12.00',
    ...projects.flatMap(entry),
    'Global',
    '\tGlobalSection(SolutionConfigurationPlatforms) = preSolution',
    ...configurations.map((name) => `\t\t${name}|Any CPU = ${name}|Any CPU`),
    '\tEndGlobalSection',
    '\tGlobalSection(ProjectConfigurationPlatforms) = postSolution',
    ...projects.flatMap(mappings),
    '\tEndGlobalSection',
    'EndGlobal',
    '',
  ].join('\r\n');
}

/** A solution file in the newest form that the SDK reads. */
export const solutionOf = (projects) => ({ [SOLUTION]: READS_SLNX ? slnx(projects) : sln(projects) });

/** These files, with a solution that holds every project among them. */
export function solution(...parts) {
  const files = Object.assign({}, ...parts);
  return { ...solutionOf(Object.keys(files).filter((path) => /\.\w+proj$/.test(path))), ...files };
}

/** App → Mid → Core. App prints "core". */
export function chain() {
  return {
    ...library('Core'),
    ...library('Mid', { references: ['Core'], body: 'Core.Text()' }),
    ...application('App', { references: ['Mid'], body: 'Mid.Text()' }),
  };
}

export const props = (content) => `<Project>${content}</Project>\n`;
