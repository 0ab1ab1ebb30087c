import { RandomApi, TYPES } from './random-api.ts';

const BASES = ['List<int>', 'Dictionary<int, int>', 'Exception', 'System.IO.MemoryStream', 'EventArgs', 'Attribute'];
const TOKEN = 'System.Threading.CancellationToken';
const TESTING = 'Microsoft.VisualStudio.TestTools.UnitTesting';
const KEEP = 'static void Keep([DynamicallyAccessedMembers(DynamicallyAccessedMemberTypes.All)] Type type) { }';

/** Adds what analyzers look for: tokens, disposal, collections, formats, tests, endpoints and trimming. */
export class RandomAnalyzedApi extends RandomApi {
  attribute() {
    return this.sometimes(
      '[Obsolete] ',
      '[RequiresUnreferencedCode("")] ',
      '[RequiresDynamicCode("")] ',
      '[System.Runtime.Versioning.SupportedOSPlatform("windows")] ',
      '[System.Diagnostics.Contracts.Pure] ',
      '[System.ComponentModel.DataAnnotations.Required] ',
      '[Microsoft.AspNetCore.Mvc.FromBody] ',
      '[Serializable] ',
    );
  }

  head(name) {
    if (this.random.chance(0.6)) return super.head(name);
    return `${this.attribute()}public class ${name} : ${this.pick(BASES, 'Microsoft.EntityFrameworkCore.DbContext')}`;
  }

  parameter() {
    if (this.random.chance(0.7)) return super.parameter();
    return this.pick(`${TOKEN} a`, `${TOKEN} a = default`, 'IFormatProvider a', 'StringComparison a', 'Uri a');
  }

  member(owner) {
    if (this.random.chance(0.4)) return super.member(owner);
    const held = () =>
      this.pick(TYPES, TOKEN, TOKEN, 'TimeProvider', 'System.Data.DataSet', 'System.IO.Stream', 'Action');
    const declaration = this.pick(
      () => `${held()} ${this.pick('P', 'Q', 'Other', 'Spare')} { get; set; } = default!;`,
      () => `${held()} ${this.pick('Other', 'Spare')} = default!;`,
      () =>
        `${this.pick('Task', 'Task<int>', 'ValueTask')} ${this.pick('M', 'N', 'O')}${this.pick('Async', '')}(${this.parameter()}) => default!;`,
      () => `${this.pick('bool IsEmpty', 'int Count', 'int Length', 'int Min', 'int First')} => default;`,
      () => `void ${this.pick('Dispose', 'Close', 'Clear', 'Add', 'AddRange', 'Remove')}(${this.parameter()}) { }`,
      () =>
        `bool ${this.pick('Any', 'Contains', 'ContainsKey', 'Exists', 'TryAdd', 'TryM')}(${this.parameter()}) => true;`,
      () => `${this.pick('class', 'interface')} Inner { ${this.attribute()}public void Run() { } }`,
      'string ToString(IFormatProvider a) => "";',
      'bool TryGetValue(int a, out int b) => throw null!;',
      `${owner} ConfigureAwait(bool a) => this;`,
      'TaskAwaiter GetAwaiter() => default;',
      `static bool TryParse(string a, out ${owner} b) => throw null!;`,
      `static ValueTask<${owner}> BindAsync(Microsoft.AspNetCore.Http.HttpContext a) => default;`,
      `static ${owner} ${this.pick('Empty', 'Instance', 'Default')} => default!;`,
      'event EventHandler? Changed;',
    );
    return `${this.attribute()}${this.pick('public', 'public', 'public', 'protected', 'private')} ${declaration}`;
  }

  line(index) {
    if (this.random.chance(0.2)) return super.line(index);
    const [type, value] = [this.pick(TYPES), this.pick('held', 'held', () => this.expression())];
    const statement = this.pick(
      `${value}.${this.pick('M', 'N', 'O')}();`,
      `await ${value}.${this.pick('M', 'N', 'O')}${this.pick('Async', '')}();`,
      `await ${value};`,
      `await Task.Delay(1); GC.KeepAlive(${value});`,
      `var made = new ${type}(); GC.KeepAlive(made);`,
      `using var used = ${value};`,
      `_ = $"{${value}}" + ${value}.ToString();`,
      `_ = ${value}.${this.pick('Count() > 0', 'Any()', 'Count == 0', 'First()', 'Min()', 'Any(x => x == 1)')};`,
      `if (${value}.ContainsKey(1)) _ = ${value}[1];`,
      `_ = ${value} == null || ${value}.Equals(held);`,
      `_ = new HashSet<${type}> { held };`,
      `lock (${value}) throw ${this.pick('new Exception()', value)};`,
      `Keep(${this.pick(`typeof(${type})`, `${value}.GetType()`)});`,
      `_ = System.Text.Json.JsonSerializer.Serialize(${value});`,
      `_ = new System.Xml.Serialization.XmlSerializer(typeof(${type})).Deserialize(System.IO.Stream.Null);`,
      `Xunit.Assert.Equal(${value}, ${value});`,
      `NUnit.Framework.Assert.That(${value}, NUnit.Framework.${this.pick('Is.Empty', 'Has.Count.EqualTo(1)', 'Is.EqualTo(1)')});`,
      `${TESTING}.Assert.AreEqual(${value}, null);`,
      `Microsoft.AspNetCore.Builder.EndpointRouteBuilderExtensions.MapGet(null!, "/{id}", (${this.pick('', '[Microsoft.AspNetCore.Http.AsParameters] ')}${type} id) => 1);`,
      `_ = ${value}.Set<${type}>().ToList();`,
    );
    const body = `{ ${statement} }`;
    const head = `public ${statement.includes('await') || this.random.chance(0.3) ? 'async Task' : 'void'} Run`;
    const members = this.pick(
      `${head}(${type} held) ${body}`,
      `${head}(${type} held) ${body}`,
      `${head}() { var held = ${this.expression()}; ${statement} }`,
      `${type} held = new(); ${head}() ${body}`,
      `public static Xunit.TheoryData<${type}> Rows = []; [Xunit.Theory, Xunit.MemberData(nameof(Rows))] ${head}(${type} held) ${body}`,
      `[NUnit.Framework.Test] ${head}([NUnit.Framework.Values] ${type} held) ${body}`,
      `[${TESTING}.TestMethod] ${head}(${type} held) ${body}`,
      `[Microsoft.AspNetCore.Mvc.HttpPost] ${head}(${type} held) ${body}`,
    );
    const base = members.includes('HttpPost')
      ? ' : Microsoft.AspNetCore.Mvc.ControllerBase'
      : this.sometimes(` : ${this.pick(TYPES)}`);
    return `${this.sometimes('[Serializable] ')}public class Own${index}${base} { ${members} ${statement.startsWith('Keep') ? KEEP : ''} }`;
  }
}
