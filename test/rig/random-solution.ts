import { LOCAL_FEED, localPackage } from './feed.ts';
import { FRAMEWORK, project, props, solution } from './solutions.ts';

/** Mulberry32: small, and the same on every machine. */
export function randomFrom(seed) {
  let state = seed;
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (limit) => Math.floor(next() * limit);
  return { below, chance: (odds) => next() < odds, pick: (list) => list[below(list.length)] };
}

/** A solution as data. Values come from small sets, so that edits often return to a state that is cached. */
export function randomSolution(random, size) {
  const projects = Array.from({ length: size }, (_, index) => ({
    name: `P${index}`,
    application: index === size - 1,
    multiTargeted: index === 0 && random.chance(0.5),
    references: Array.from({ length: index }, (_, other) => `P${other}`).filter(() => random.chance(0.5)),
    body: 0,
    constant: 0,
    extra: false,
    hidden: 0,
    unused: 0,
    overload: false,
    linked: random.chance(0.3),
    data: random.chance(0.5) ? 0 : undefined,
    resource: undefined,
    define: false,
    version: 0,
    package: undefined,
    broken: false,
  }));
  return { projects, shared: [0], company: 0 };
}

const cycle = (value, random) => ((value ?? 0) + 1 + random.below(2)) % 3;
const toggle = (value, random) => (value === undefined || random.chance(0.6) ? cycle(value, random) : undefined);

const EDITS = {
  body: (each, random) => ({ body: cycle(each.body, random) }),
  'body again': (each, random) => ({ body: cycle(each.body, random) }),
  constant: (each, random) => ({ constant: cycle(each.constant, random) }),
  'internal type': (each, random) => ({ hidden: cycle(each.hidden, random) }),
  'type that no other names': (each, random) => ({ unused: cycle(each.unused, random) }),
  'extension overload': (each) => ({ overload: !each.overload }),
  'source file': (each) => ({ extra: !each.extra }),
  'data file': (each, random) => ({ data: toggle(each.data, random) }),
  resource: (each, random) => ({ resource: toggle(each.resource, random) }),
  define: (each) => ({ define: !each.define }),
  version: (each, random) => ({ version: cycle(each.version, random) }),
  package: (each, random) => ({ package: toggle(each.package, random) }),
  link: (each) => ({ linked: !each.linked }),
  error: () => ({ broken: true }),
  reference(each, random) {
    const other = `P${random.below(Number(each.name.slice(1)))}`;
    if (other === each.name) return { body: cycle(each.body, random) };
    return {
      references: each.references.includes(other)
        ? each.references.filter((name) => name !== other)
        : [...each.references, other].sort(),
    };
  },
};

/** Makes one random edit, and says what it was. */
export function mutate(model, random) {
  for (const each of model.projects) each.broken = false;
  const kind = random.pick([...Object.keys(EDITS), 'shared source', 'shared property']);
  if (kind === 'shared source') model.shared = Array.from({ length: 1 + random.below(2) }, () => random.below(3));
  else if (kind === 'shared property') model.company = cycle(model.company, random);
  else {
    const target = random.pick(model.projects);
    Object.assign(target, EDITS[kind](target, random));
    return `${kind} in ${target.name}`;
  }
  return kind;
}

export function render({ projects, shared, company }) {
  return solution(
    {
      'nuget.config': LOCAL_FEED.replace('<clear />', ''),
      'Directory.Build.props': props(`<PropertyGroup><Company>C${company}</Company></PropertyGroup>`),
    },
    ...[0, 1, 2].map((minor) => localPackage('Pkg', `1.${minor}.0`)),
    ...shared.map((value, index) => ({
      [`common/S${index}.cs`]: `static class S${index} { public static int Get() { return ${value}; } }`,
    })),
    ...projects.map(renderProject),
  );
}

function renderProject(each) {
  const { name } = each;
  const uses = each.references.map((other) => ` + ${other}.Get() + ${other}.Constant + 1.In${other}()`).join('');
  const optional = (file, content, present) => (present ? { [`${name}/${file}`]: content } : {});
  return {
    [`${name}/${name}.csproj`]: project({
      frameworks: each.multiTargeted ? `${FRAMEWORK};netstandard2.0` : FRAMEWORK,
      references: each.references,
      packages: each.package === undefined ? [] : [`Pkg/1.${each.package}.0`],
      properties: `<Version>1.${each.version}.0</Version>${each.define ? '<DefineConstants>MORE</DefineConstants>' : ''}${each.application ? '<OutputType>Exe</OutputType>' : ''}`,
      items: `<None Update="*.txt" CopyToOutputDirectory="PreserveNewest" /><EmbeddedResource Include="*.sql" />${each.linked ? '<Compile Include="../common/*.cs" />' : ''}`,
    }),
    [`${name}/${name}.cs`]: `public static class ${name} {
  public const int Constant = ${each.constant};
  public static int Get() { return ${each.broken ? 'missing' : each.body}${uses}; }
#if MORE
  public static void More() { }
#endif
  ${each.application ? 'static int Main() { return Get(); }' : ''}
}
class ${name}Hidden${each.hidden} { }
public class ${name}Unused { public const int Constant = ${each.unused}; }
public static class ${name}Wide { public static int In${name}(this object value) { return 0; } }
${each.overload ? `public static class ${name}Narrow { public static int In${name}(this int value) { return 1; } }` : ''}`,
    ...optional('Extra.cs', `public class ${name}Extra { }`, each.extra),
    // Two projects share each name, so that copies compete for one place.
    ...optional(`data${Number(name.slice(1)) % 2}.txt`, `${name} ${each.data}`, each.data !== undefined),
    ...optional('query.sql', `select ${each.resource}`, each.resource !== undefined),
  };
}
