/** The user's `dotnet build` arguments, sorted by what they affect. */
export interface BuildArguments {
  /** For a build. */
  build: string[];
  /** For the restore that `dotnet build` would run first, which covers every framework. */
  restore: string[];
  /** Each property's name and value, in order. */
  properties: [string, string][];
  /** Other arguments that may affect the outputs. */
  significant: string[];
  responseFiles: string[];
  noRestore: boolean;
  noIncremental: boolean;
  /** `-graph`, which is in `build` alone. */
  graph: boolean;
  /** An argument that makes this something other than an ordinary build, which futd then does not cache. */
  unsupported: string | undefined;
}

const PROPERTY_OPTIONS: Readonly<Record<string, string>> = {
  c: 'Configuration',
  configuration: 'Configuration',
  f: 'TargetFramework',
  framework: 'TargetFramework',
  r: 'RuntimeIdentifier',
  runtime: 'RuntimeIdentifier',
  'version-suffix': 'VersionSuffix',
};
const TAKES_VALUE = /^(c|configuration|f|framework|r|runtime|p|property|v|verbosity|t|target|version-suffix)$/;
const ONLY_LOGS_OR_SCHEDULES = new RegExp(
  '^(v|verbosity|bl|binarylogger|clp|consoleloggerparameters|fl\\d?|filelogger\\d?|flp\\d?|fileloggerparameters\\d?|' +
    'l|logger|dl|distributedlogger|tl|terminallogger|tlp|terminalloggerparameters|ds|detailedsummary|nologo|no-logo|' +
    'noconlog|noconsolelogger|m|maxcpucount|nr|nodereuse|low|lowpriority|interactive|disable-build-servers)$',
);
const NOT_A_PLAIN_BUILD =
  /^(t|target|no-dependencies|graph|graphbuild|isolate|isolateprojects|get(property|item|targetresult)|pp|preprocess|ts|targets|question|q|irc|inputresultscaches|orc|outputresultscache)$/;
export const GRAPH_SWITCH = /^(--?|\/)graph(build)?(:true)?$/i;
/** It is what `--no-dependencies` sets. */
const SKIPS_REFERENCES = /^BuildProjectReferences="?false"?$/i;

export function classifyArguments(args: readonly string[]): BuildArguments {
  const result: BuildArguments = {
    build: [],
    restore: [],
    properties: [],
    significant: [],
    responseFiles: [],
    noRestore: false,
    noIncremental: false,
    graph: false,
    unsupported: undefined,
  };
  const pending = [...args];
  const propertyOptions: [string, string[]][] = [];
  for (let argument = pending.shift(); argument !== undefined; argument = pending.shift()) {
    const match = /^(?:--?|\/)([\w-]+)(?:[:=](.*))?$/s.exec(argument);
    const name = match?.[1]?.toLowerCase() ?? '';
    const isBare = match?.[2] === undefined;
    // To MSBuild, `-r` is short for `-restore`. No runtime's name starts as a switch does.
    const option = name === 'r' && isBare && !/^\w/.test(pending[0] ?? '') ? 'restore' : name;
    const tokens = [argument, ...(isBare && TAKES_VALUE.test(option) ? pending.splice(0, 1) : [])];
    const value = match?.[2] ?? tokens[1] ?? '';
    if (option === 'no-restore') result.noRestore = true;
    else if (option === 'no-incremental') result.noIncremental = true;
    else add(result, option, value, tokens);
    if (Object.hasOwn(PROPERTY_OPTIONS, option)) propertyOptions.push([PROPERTY_OPTIONS[option] ?? '', tokens]);
  }
  // `-c` beats `-p:Configuration` wherever it stands, so the order of the values does not say which holds.
  for (const [property, tokens] of propertyOptions) {
    const values = result.properties.filter(([name]) => name.toLowerCase() === property.toLowerCase());
    if (values.length > 1) result.significant.push(...tokens);
  }
  return result;
}

function add(result: BuildArguments, option: string, value: string, tokens: string[]): void {
  const property = Object.hasOwn(PROPERTY_OPTIONS, option) ? PROPERTY_OPTIONS[option] : undefined;
  const assignments = option === 'p' || option === 'property' ? splitProperties(value) : [];
  const properties: [string, string][] = property ? [[property, value]] : assignments;
  result.properties.push(...properties);
  result.build.push(...tokens);
  if (GRAPH_SWITCH.test(tokens[0] ?? '')) {
    result.graph = true;
    return;
  }
  if (NOT_A_PLAIN_BUILD.test(option)) {
    result.unsupported ??= `-${option}`;
    return;
  }
  if (assignments.some((each) => SKIPS_REFERENCES.test(each.join('='))))
    result.unsupported ??= '-p:BuildProjectReferences=false';
  const forRestore = properties.filter(([name]) => name.toLowerCase() !== 'targetframework');
  if (forRestore.length === properties.length) result.restore.push(...tokens);
  else result.restore.push(...forRestore.map(([name, text]) => `-p:${name}=${text}`));
  // A runtime option sets more than its property.
  const isOnlyProperties = properties.length > 0 && property !== 'RuntimeIdentifier';
  if (!isOnlyProperties && !ONLY_LOGS_OR_SCHEDULES.test(option)) result.significant.push(...tokens);
  if (tokens[0]?.startsWith('@')) result.responseFiles.push(tokens[0].slice(1));
}

/** The same arguments, with another value wherever they set a property. */
export function withProperty(args: readonly string[], property: string, value: string): string[] {
  const isIt = (name = ''): boolean => name.toLowerCase() === property.toLowerCase();
  const replaced = (option: string, text: string): string => {
    if (option !== 'p' && option !== 'property') return isIt(PROPERTY_OPTIONS[option]) ? value : text;
    const assignments = splitProperties(text);
    if (!assignments.some(([name]) => isIt(name))) return text;
    return assignments.map(([name, old]) => `${name}=${isIt(name) ? value : old}`).join(';');
  };
  let awaiting: string | undefined;
  return args.map((argument) => {
    const option = awaiting;
    awaiting = undefined;
    if (option !== undefined) return replaced(option, argument);
    const [, start = '', name = '', separator = '', text] = /^(--?|\/)([\w-]+)(?:([:=])(.*))?$/s.exec(argument) ?? [];
    if (!TAKES_VALUE.test(name.toLowerCase())) return argument;
    if (text !== undefined) return start + name + separator + replaced(name.toLowerCase(), text);
    // MSBuild's `-r` takes no value.
    if (name.toLowerCase() !== 'r') awaiting = name.toLowerCase();
    return argument;
  });
}

/** `A=1;B=2`. A quoted value may hold separators. */
function splitProperties(text: string): [string, string][] {
  // An even number of quotes follows a separator that is outside them.
  const pieces = text.split(/[;,](?=\s*[A-Za-z_][\w-]*=)(?=[^"]*(?:"[^"]*"[^"]*)*$)/);
  return pieces.map((piece) => {
    const [name = '', ...value] = piece.split('=');
    return [name.trim(), value.join('=')];
  });
}

/** The file that the last `-bl` names. */
export function requestedLog(args: readonly string[]): string | undefined {
  const options = args
    .map((argument) => /^(?:--?|\/)(?:bl|binarylogger)(?::(.*))?$/is.exec(argument))
    .findLast(Boolean);
  const file = options?.[1]?.split(';').find((part) => /\.binlog"?$/i.test(part));
  return options ? (file?.replace(/^LogFile=/i, '').replaceAll('"', '') ?? 'msbuild.binlog') : undefined;
}
