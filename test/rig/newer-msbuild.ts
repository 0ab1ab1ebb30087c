import { project } from './solutions.ts';

const VERSION = '18.12.2';
const PACKAGES = ['Build', 'Build.Framework', 'Build.Tasks.Core', 'Build.Utilities.Core', 'NET.StringTools'];

/**
 * A program, Host, that builds a restored project with the installed SDK's targets and SDK 11's MSBuild, and writes its
 * binary log. That MSBuild asks for .NET 11's assemblies, and is given this runtime's. Arguments: the project, the log.
 */
export const NEWER_MSBUILD = {
  'Host/Host.csproj': project({
    properties: '<OutputType>Exe</OutputType><ImplicitUsings>enable</ImplicitUsings>',
    items: `<PackageDownload Include="${PACKAGES.map((name) => `Microsoft.${name}`).join(';')}" Version="[${VERSION}]" />
      <RuntimeHostConfigurationOption Include="Packages" Value="$(NuGetPackageRoot)" />
      <RuntimeHostConfigurationOption Include="Sdk" Value="$(MSBuildToolsPath)" />`,
  }),
  'Host/Host.cs': `using System.Reflection;
    using System.Runtime.Loader;
    Environment.SetEnvironmentVariable("MSBUILD_EXE_PATH", Path.Combine(Newer.Sdk, "MSBuild.dll"));
    Environment.SetEnvironmentVariable("MSBuildSDKsPath", Path.Combine(Newer.Sdk, "Sdks"));
    Environment.SetEnvironmentVariable("DOTNET_HOST_PATH", Environment.ProcessPath);
    var context = new Newer();
    AssemblyLoadContext.Default.Resolving += (_, name) => Newer.Find(name) is null ? null : context.LoadFromAssemblyName(name);
    var engine = context.LoadFromAssemblyName(new AssemblyName("Microsoft.Build"));
    dynamic Make(string type, params object[] values) => Activator.CreateInstance(engine.GetType("Microsoft.Build." + type), values);
    dynamic logger = Make("Logging.BinaryLogger");
    logger.Parameters = args[1] + ";ProjectImports=None";
    var loggers = Array.CreateInstance(((object)logger).GetType().GetInterface("ILogger"), 2);
    loggers.SetValue(logger, 0);
    loggers.SetValue(Make("Logging.ConsoleLogger"), 1);
    var parameters = Make("Execution.BuildParameters");
    parameters.Loggers = (dynamic)loggers;
    parameters.LogTaskInputs = true;
    var request = Make("Execution.BuildRequestData", Path.GetFullPath(args[0]), new Dictionary<string, string>(), null, new[] { "Build" }, null);
    return (int)Make("Execution.BuildManager").Build(parameters, request).OverallResult;

    class Newer : AssemblyLoadContext {
      public static readonly string Sdk = (string)AppContext.GetData("Sdk");
      public static string Find(AssemblyName name) => new[] {
        Path.Combine((string)AppContext.GetData("Packages"), name.Name.ToLowerInvariant(), "${VERSION}", "lib", "net11.0"), Sdk,
      }.Select(folder => Path.Combine(folder, name.Name + ".dll")).FirstOrDefault(File.Exists);
      protected override Assembly Load(AssemblyName name) {
        if (Find(name) is string path) return LoadFromAssemblyPath(path);
        try { return Default.LoadFromAssemblyName(new AssemblyName(name.Name)); } catch (FileNotFoundException) { return null; }
      }
    }`,
};
