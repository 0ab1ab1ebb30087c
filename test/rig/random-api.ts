// Random libraries and dependants. Names come from small sets, so that overloads, extensions and conversions compete.
// Much of it does not compile, and the test drops that.

export const TYPES = ['A', 'B', 'C', 'D', 'E', 'F', 'G'];
const METHODS = ['M', 'N', 'O'];
const VALUES = ['P', 'Q', 'R'];
const ROOTS = 5;

export class RandomApi {
  constructor(random) {
    this.random = random;
  }

  pick(...choices) {
    const choice = this.random.pick(choices.flat());
    return typeof choice === 'function' ? choice() : choice;
  }

  sometimes(...choices) {
    return this.random.chance(0.2) ? this.pick(...choices) : '';
  }

  type = () =>
    this.pick(
      TYPES,
      TYPES,
      'int',
      'long',
      'string',
      'string?',
      'object',
      () => `${this.pick(TYPES)}[]`,
      () => `List<${this.pick(TYPES)}>`,
    );

  /** Each part is edited alone: a root field, a type's head, one of its members, an extension, or another type. */
  library() {
    const parts = new Map();
    for (let index = 0; index < ROOTS; index++)
      parts.set(`root ${index}`, `public static ${TYPES[index]} F${index} = default!;`);
    for (const name of TYPES) {
      parts.set(`head ${name}`, `public class ${name}`);
      for (let index = 0; index < 5; index++) parts.set(`member ${name} ${index}`, '');
    }
    for (let index = 0; index < 4; index++) parts.set(`other ${index}`, '');
    for (let index = 0; index < 5; index++) parts.set(`shared ${index}`, '');
    return parts;
  }

  edited(parts) {
    const key = this.pick([...parts.keys()]);
    const [kind, name] = key.split(' ');
    const make = {
      root: () => `public static ${this.type()} F${name} = default!;`,
      head: () => this.head(name),
      member: () => (this.random.chance(0.1) ? '' : this.member(name)),
      other: () => this.other(name),
      shared: () =>
        this.pick(
          () => this.extension(),
          () => this.extension(),
          `public const int ${this.pick(VALUES)} = ${this.random.below(2)};`,
        ),
    };
    return new Map(parts).set(key, make[kind]());
  }

  render(parts) {
    const of = (prefix) => [...parts].flatMap(([key, text]) => (key.startsWith(prefix) ? text : [])).join('\n');
    const types = TYPES.map((name) => `${of(`head ${name}`)} {\n${of(`member ${name}`)} }`);
    return [
      `public static class Root {\n${of('root')} }`,
      ...types,
      of('other'),
      `public static class Shared {\n${of('shared')} }`,
    ].join('\n');
  }

  attribute() {
    return this.sometimes('[Obsolete] ', '[Experimental("X1")] ');
  }

  head(name) {
    const kind = this.pick('class', 'class', 'sealed class', 'abstract class', 'struct', 'interface', 'record');
    const base = this.random.chance(0.5) ? ` : ${this.pick(TYPES)}` : '';
    return `${this.sometimes(() => this.attribute())}public ${kind} ${name}${base}`;
  }

  parameter() {
    return this.pick(
      '',
      () => `${this.type()} a`,
      () => `${this.type()} a`,
      () => `int a = ${this.random.below(2)}`,
      'params int[] a',
      () => `Func<${this.type()}, int> a`,
    );
  }

  member(owner) {
    const access = this.attribute() + this.pick('public', 'public', 'public', 'public', 'internal', 'private');
    const body = () =>
      this.pick('=> default!;', '=> throw null!;', '=> throw new(new[] { 1, 2, 3 }.Sum(x => x).ToString());');
    return this.pick(
      () =>
        `${access} ${this.sometimes('virtual', 'static')} ${this.type()} ${this.pick(METHODS)}(${this.parameter()}) ${body()}`,
      () => `${access} ${this.type()} ${this.pick(METHODS)}(${this.parameter()}) ${body()}`,
      () =>
        `${access} ${this.type()} ${this.pick(METHODS)}<X>(X a) ${this.sometimes('where X : unmanaged', () => `where X : ${this.pick(TYPES)}`)} ${body()}`,
      () => `${access} ${this.type()} ${this.pick(VALUES, 'Current', 'Count')} ${body()}`,
      () =>
        `${access} ${this.sometimes('required')} ${this.type()} ${this.pick(VALUES)}${this.pick(';', ' { get; set; }')}`,
      () => `${access} const int ${this.pick(VALUES)} = ${this.random.below(2)};`,
      () => `${access} ${this.type()} this[${this.type()} a] ${body()}`,
      () => `${access} ${owner}(${this.parameter()}) { }`,
      () =>
        `${this.attribute()}public static implicit operator ${this.pick(
          () => `${owner}(${this.type()} a)`,
          () => `${this.type()}(${owner} a)`,
        )} ${body()}`,
      () => `${this.attribute()}public static ${this.type()} operator +(${owner} a, ${this.type()} b) ${body()}`,
      () =>
        `${access} ${this.pick('List<int>.Enumerator', () => `IEnumerator<${this.type()}>`)} GetEnumerator() ${body()}`,
      () => `${access} void Deconstruct(out ${this.type()} a, out int b) => throw null!;`,
    );
  }

  extension() {
    return this.pick(
      () =>
        `${this.attribute()}public static ${this.type()} ${this.pick(METHODS, 'GetEnumerator')}(this ${this.type()} a${this.sometimes(', int b')}) => default!;`,
      () => `extension(${this.type()} a) { public ${this.type()} ${this.pick(VALUES)} => default!; }`,
    );
  }

  other(index) {
    const access = this.pick('public', 'public', 'internal');
    const holder = () => `${access} static class X${index} { ${this.extension()} }`;
    return this.pick(
      holder,
      holder,
      () => `${access} class ${this.pick('Random', 'Own', `Unused${index}`)} { }`,
      () => `namespace ${this.pick('Random', 'Elsewhere')} { ${access} class ${this.pick(TYPES)} { } }`,
    );
  }

  expression(depth = this.random.below(3)) {
    if (depth === 0) return `Root.F${this.random.below(ROOTS)}`;
    const from = this.expression(depth - 1);
    const argument = () =>
      this.pick('', '', '1', '1L', '""', 'null', 'new()', 'new(1)', '[]', 'x => 1', () => this.expression(0));
    return this.pick(
      () => `${from}.${this.pick(METHODS)}(${argument()})`,
      () => `${from}.${this.pick(METHODS)}(${argument()})`,
      () => `${from}.${this.pick(VALUES)}`,
      () => `${from}[${argument() || '^1'}]`,
      () => `(${from} + ${argument() || '1'})`,
    );
  }

  /** One line of a dependant. Half are dead code, of which its assembly shows nothing. */
  line(index) {
    if (this.random.chance(0.02)) return `class Own${index} : ${this.pick(TYPES)} { }`;
    const used = this.expression(1 + this.random.below(2));
    const statement = this.pick(
      `GC.KeepAlive(${used});`,
      `_ = ${used}.ToString();`,
      `_ = nameof(${used});`,
      `long value = ${this.expression()};`,
      `foreach (var each in ${this.expression()}) _ = each.ToString();`,
      `var (first, _) = ${this.expression()};`,
      `_ = ${this.expression()} is [_];`,
      `_ = ${used} is ${this.pick(TYPES)};`,
      `GC.KeepAlive(${this.pick(TYPES, 'Shared', 'Shared')}.${this.pick(VALUES)});`,
      `${this.expression(0)} = ${this.pick('new()', 'new(1)', '1', '""', this.expression(0), 'new() { P = default! }')};`,
      this.sometimes('_ = new Random();') || `_ = ${used};`,
    );
    return `class Own${index} { void Run() { if (${this.pick('true', 'false')}) { ${statement} } } }`;
  }
}
