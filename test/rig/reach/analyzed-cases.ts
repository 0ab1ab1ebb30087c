// Edits that only an analyzer notices in the dependant. forms.ts explains the notation.
import { handsOut } from './forms.ts';

const TOKEN = 'System.Threading.CancellationToken';
const UNSAFE = '[RequiresUnreferencedCode("")]';
const run = (statements, parameters = '') =>
  `public class App { public async Task Run(${parameters}) { await Task.Yield(); ${statements} } }`;
const keeps = (type) => `public class App { public void Run() => Keep(typeof(${type}));
  static void Keep([DynamicallyAccessedMembers(DynamicallyAccessedMemberTypes.All)] Type type) { } }`;
const endpoint = (parameter) =>
  run(`Microsoft.AspNetCore.Builder.EndpointRouteBuilderExtensions.MapGet(null!, "/{id}", (${parameter}) => 1);`);
const theory = `public class App { public static Xunit.TheoryData<L> Rows = [];
  [Xunit.Theory, Xunit.MemberData(nameof(Rows))] public void Run(L a) { } }`;

export const ANALYZED = {
  'a method of a nested type, for trimming': {
    lib: `public class L { public class N { «¦${UNSAFE}» public void M() { } } }`,
    app: keeps('L'),
  },
  'a method of a type nested twice, in a base': {
    lib: `public class L : B { } public class B { public class N { public class O { «¦${UNSAFE}» public void M() { } } } }`,
    app: keeps('L'),
  },
  'a method of a private nested type': {
    lib: `public class L { class N { «¦${UNSAFE}» public void M() { } } }`,
    app: keeps('L'),
  },
  "a method of a private nested type's base": {
    lib: `public class L { class N : B { } } public class B { «¦${UNSAFE}» public void M() { } }`,
    app: keeps('L'),
  },
  'a token in a parameter': {
    lib: `public class L { «¦public ${TOKEN} Stop { get; }» }`,
    app: run('await Task.Delay(1);', 'L a'),
  },
  'a token in a property of a parameter': {
    lib: `public class L { public T Other { get; } = new(); } public class T { «¦public ${TOKEN} Stop { get; }» }`,
    app: run('await Task.Delay(1);', 'L a'),
  },
  'a token in a local whose type only dead code has': {
    lib: handsOut(`public class T { «¦public ${TOKEN} Stop { get; }» }`),
    app: run('if (false) { var a = L.Get(); await Task.Delay(1); }'),
  },
  'a token in an inherited field': {
    lib: `public class L { protected T Other = new(); } public class T { «¦public ${TOKEN} Stop { get; }» }`,
    app: 'public class App : L { public async Task Run() { await Task.Delay(1); } }',
  },
  'a time provider in a property of a parameter': {
    lib: 'public class L { public T Other { get; } = new(); } public class T { «¦public TimeProvider? Clock { get; }» }',
    app: run('await Task.Delay(TimeSpan.Zero);', 'L a'),
  },
  'a data set deep in what is deserialised': {
    lib: 'public class L { public T? Other { get; set; } } public class T { public U? More { get; set; } } public class U { «¦public System.Data.DataSet? Data { get; set; }» }',
    app: run('_ = new System.Xml.Serialization.XmlSerializer(typeof(L));'),
  },
  'an asynchronous extension': {
    lib: 'public class L { public void Save() { } } «¦public static class E { public static Task SaveAsync(this L a) => null!; }»',
    app: run('a.Save();', 'L a'),
  },
  'an extension that takes a token': {
    lib: `public class L { public void Save() { } } «¦public static class E { public static void Save(this L a, ${TOKEN} b) { } }»`,
    app: run('a.Save();', `L a, ${TOKEN} b`),
  },
  'a way to parse a route value': {
    lib: 'public class L { «¦public static bool TryParse(string a, out L b) => throw null!;» }',
    app: endpoint('L id'),
  },
  "whether a theory's data can be serialised": {
    lib: 'public «class¦enum» L { }',
    app: theory,
  },
  'a member that a constraint names in a property': {
    lib: 'public class L { public T? Other { get; } } public class T { «¦public int Size { get; }» }',
    app: run('NUnit.Framework.Assert.That(a.Other, NUnit.Framework.Has.Property("Size").EqualTo(1));', 'L a'),
  },
  'a method of a dictionary that is only passed through': {
    lib: handsOut(
      'public class T : Dictionary<int, int> { «¦public new bool TryAdd(int a, int b) => true; public new bool TryGetValue(int a, out int b) => throw null!;» }',
    ),
    app: run('if (false) { var a = L.Get(); if (!a.ContainsKey(1)) a.Add(1, 1); if (a.ContainsKey(2)) _ = a[2]; }'),
  },
  'a way to configure a passed awaitable': {
    lib: handsOut(
      'public class T { public TaskAwaiter GetAwaiter() => default; «¦public T ConfigureAwait(bool a) => this;» }',
    ),
    app: run('if (false) await L.Get();'),
  },
  'an extension that configures an awaitable': {
    lib: 'public class L { public TaskAwaiter GetAwaiter() => default; } «¦public static class E { public static L ConfigureAwait(this L a, bool b) => a; }»',
    app: run('await a;', 'L a'),
  },
};
