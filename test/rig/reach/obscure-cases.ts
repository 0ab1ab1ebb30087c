import { body, dead, EMBEDDED, FRIEND, handsOut, MID_IS_FRIEND, OTHER_FRIEND } from './forms.ts';

/** Mostly hidden things that show through. */
export const REACHING_OBSCURELY = {
  'an internal type named like a discard': {
    lib: 'public class L { } «¦class _ { }»',
    app: body('_ = 1;'),
  },
  'an internal type named nint, in an expression': {
    lib: 'public class L { } «¦class @nint { }»',
    app: body('GC.KeepAlive(nint.Size);'),
  },
  'a private nested type named like a discard': {
    lib: 'public class B { «¦class _ { }» }',
    app: 'public class App : B { void M() { _ = 1; } }',
  },
  'a private protected field named like a discard': {
    lib: `${OTHER_FRIEND} public class B { «¦private protected int _;» }`,
    app: 'public class App : B { void M() { _ = 1; } }',
  },
  "an internal class's extension, which takes away a method group's type": {
    lib: `public static class E { public static void Go(this int[] i) { } }
      «¦static class H { public static void Go(this int[] o, int a) { } }»`,
    app: body('var f = new int[0].Go; f();'),
  },
  "an internal class's static extension, which takes away a method group's type": {
    lib: `public static class E { extension(string) { public static void Go() { } } }
      «¦static class H { extension(string) { public static void Go(int a) { } } }»`,
    app: body('var f = string.Go; f();'),
  },
  "an internal class's extension operator": {
    lib: `public static class E { extension(IEnumerable<int>) { public static int operator -(IEnumerable<int> a) => 1;
      public static int operator +(IEnumerable<int> a, int b) => 1; } }
      «¦static class H { extension(int[]) { public static int operator -(int[] a) => 2;
      public static int operator +(int[] a, int b) => 1; } }»`,
    app: body('GC.KeepAlive(-new[] { 1 }); GC.KeepAlive(new[] { 1 } + 1);'),
  },
  "an internal class's compound extension operator": {
    lib: `public static class E { extension(int[] x) { public static int[] operator +(int[] a, int b) => a;
      public static int[] operator ++(int[] a) => a; } }
      «¦static class H { extension(int[] x) { public void operator +=(int b) { } public void operator ++() { } } }»`,
    app: body('int[] a = []; a += 1; a++;'),
  },
  "an embedded class's extension operator": {
    lib: `${EMBEDDED}
      public static class E { extension(IEnumerable<int>) { public static int operator -(IEnumerable<int> a) => 1; } }
      «¦[Microsoft.CodeAnalysis.Embedded]
      public static class H { extension(int[]) { public static int operator -(int[] a) => 2; } }»`,
    app: body('GC.KeepAlive(-new[] { 1 });'),
  },
  "a file-local class's extension operator, for a friend": {
    lib: `${FRIEND}
      public static class E { extension(IEnumerable<int>) { public static int operator -(IEnumerable<int> a) => 1; } }
      «¦file static class H { extension(int[]) { public static int operator -(int[] a) => 2; } }»`,
    app: body('GC.KeepAlive(-new[] { 1 });'),
  },
  'a nested type that is marked as embedded': {
    lib: `${EMBEDDED} public class L { [Microsoft.CodeAnalysis.Embedded]
      public class N { public const int C = «1¦2»; } }`,
    app: body('GC.KeepAlive(L.N.C);'),
  },
  'a private protected member that a cref names': {
    lib: `${OTHER_FRIEND} public class L { «¦private protected void M() { }» }`,
    app: '/// <see cref="L.M"/>\npublic class App { }',
  },
  'a private protected overload that makes a cref ambiguous': {
    lib: `${OTHER_FRIEND} public class L { public L() { } «¦private protected L(int a) { }» }`,
    app: '/// <see cref="L.L"/>\npublic class App { }',
  },
  'a private protected field that an override must set': {
    lib: `${OTHER_FRIEND} public abstract class B { «private¦private protected» string? F; [MemberNotNull("F")]
      public abstract void Init(); }`,
    app: 'public class App : B { public override void Init() { } }',
  },
  'a private protected type that a cref names': {
    lib: `public class L { «¦private protected class M { }» }`,
    app: '/// <see cref="L.M"/>\npublic class App { }',
  },
  'an internal virtual overload that makes a cref ambiguous': {
    lib: 'class Hidden { } public class L { public virtual void M() { } «¦internal virtual void M(int a) { }» }',
    app: '/// <see cref="L.M"/>\npublic class App { }',
  },
  "a friend's internal interface with a default implementation": {
    lib: `${MID_IS_FRIEND} public interface I { void M() { } } interface Hidden : I { «¦void I.M() { }» }`,
    mid: 'public class T : Hidden { }',
    app: 'interface Own : I { void I.M() { } } public class App : T, Own { }',
  },
  "a friend's internal class as a covariant type argument": {
    lib: `${MID_IS_FRIEND} public interface I { } public interface Box<out X> { } class Hidden «¦: I» { }`,
    mid: 'public class T : Box<Hidden> { }',
    app: 'public class App { void M(object a) { } void M(Box<I> a) { } void Run() => M(new T()); }',
  },
  'a private class as a covariant type argument': {
    lib: `public interface I { } public interface Box<out X> { }
      public class T : Box<T.Hidden> { class Hidden «¦: I» { } }`,
    app: 'public class App { void M(object a) { } void M(Box<I> a) { } void Run() => M(new T()); }',
  },
  'a friend whose name is followed by a line break': {
    lib: '[assembly: InternalsVisibleTo("App\\n")] public class L { internal const int C = «1¦2»; }',
    app: body('GC.KeepAlive(L.C);'),
  },
  'a friend whose name has an escape': {
    lib: '[assembly: InternalsVisibleTo(@"\\u0041;pp")] public class L { internal const int C = «1¦2»; }',
    app: body('GC.KeepAlive(L.C);'),
  },
  'a friend whose name is quoted and in capitals': {
    lib: `[assembly: InternalsVisibleTo(" 'APP' ")] public class L { internal const int C = «1¦2»; }`,
    app: body('GC.KeepAlive(L.C);'),
  },
  'a nested type that hides a pattern member': {
    lib: handsOut(`public class B { public int Length => 0; public int this[int i] => i; }
      public class T : B { «¦public new class Length { }» }`),
    app: dead('_ = L.Get() is [1];'),
  },
  "a base's nested type whose name differs only in case, under CLS rules": {
    lib: '[assembly: CLSCompliant(true)] public class B { «¦public class Own { }» }',
    app: '[assembly: CLSCompliant(true)] public class App : B { public int own; }',
  },
  'variance in an inherited implementation': {
    lib: `public interface Box<«out¦» X> { } public interface I { Box<string?> Open(); }
      public class B { public virtual Box<string> Open() => null!; }`,
    app: 'public class App : B, I { }',
  },
  'CLS compliance of a type in a signature': {
    lib: '[assembly: CLSCompliant(true)] «¦[CLSCompliant(false)]» public class T { }',
    app: '[assembly: CLSCompliant(true)] public class App { public T? A; }',
  },
  "an async method's builder": {
    lib: `public class L { public static void Take(Func<T> f) { } } [AsyncMethodBuilder(typeof(Outer.B))]
      public class T { } public class Outer { public class B { public static B Create() => new();
      public «T¦int» Task => default!; public void Start<S>(ref S s) where S : IAsyncStateMachine { }
      public void SetStateMachine(IAsyncStateMachine s) { } public void SetResult() { }
      public void SetException(Exception e) { }
      public void AwaitOnCompleted<A, S>(ref A a, ref S s) where A : INotifyCompletion where S : IAsyncStateMachine { }
      public void AwaitUnsafeOnCompleted<A, S>(ref A a, ref S s) where A : ICriticalNotifyCompletion where S : IAsyncStateMachine { } } }`,
    app: body('L.Take(async () => await Task.Yield());'),
  },
  "a COM interface's class": {
    lib: handsOut(`[ComImport, Guid("00000000-0000-0000-0000-000000000001"), CoClass(typeof(C))] public interface T { }
      public class C : T { «¦[Obsolete]» public C() { } }`),
    app: dead('L.Take(new());'),
  },
  "an inline array's length": {
    lib: handsOut('[InlineArray(«4¦2»)] public struct T { int a; }'),
    app: dead('var t = L.Get(); t[3] = 1;'),
  },
  'a fixed buffer': {
    lib: handsOut('public unsafe struct T { public fixed «int¦bool» A[2]; }'),
    app: '#pragma warning disable CS0162\npublic class App { unsafe void M() { return; var t = L.Get(); t.A[0] = 1; } }',
  },
  'a scoped parameter': {
    lib: 'public class L { public static Span<int> M(«scoped¦» Span<int> a) => default; }',
    app: 'public class App { Span<int> M() => L.M(stackalloc int[1]); }',
  },
  'a compound assignment operator': {
    lib: handsOut(`public class T { public static T operator +(T a, int b) => a; «¦[Obsolete]
      public void operator +=(int b) { }» }`),
    app: dead('var t = L.Get(); t += 1;'),
  },
  "a params collection's Add": {
    lib: `public class T : IEnumerable<int> { public IEnumerator<int> GetEnumerator() => null!; IEnumerator IEnumerable.GetEnumerator() => null!;
      «¦[Obsolete]» public void Add(int a) { } } public class L { public static void M(params T t) { } }`,
    app: dead('L.M(1, 2);'),
  },
  'a record that is copied': {
    lib: handsOut('public «record¦class» T { }'),
    app: dead('_ = L.Get() with { };'),
  },
  'a pinnable reference': {
    lib: handsOut('public class T { public ref «int¦long» GetPinnableReference() => throw null!; }'),
    app: '#pragma warning disable CS0162\npublic class App { unsafe void M() { return; fixed (int* p = L.Get()) { } } }',
  },
  'a type that is sealed': {
    lib: handsOut('public «¦sealed» class T { }'),
    app: dead('_ = L.Get() is IDisposable;'),
  },
  "an internal extension block's receiver, for a friend": {
    lib: `${FRIEND} public static class E { extension(string«?¦» s) { internal int Size => 1; } }`,
    app: body('_ = ((string?)null).Size;'),
  },
  'the order of the overloads that a cref could name': {
    lib: `public class T { «public int this[int a] => 0;
      public int this[string a] => 0;¦public int this[string a] => 0; public int this[int a] => 0;» }`,
    app: '/// <see cref="T.this"/>\npublic class App { }',
  },
  "an internal class's extension with the name of the dependant's own": {
    lib: `public static class E { public static void Other(this int i) { } }
      «¦static class H { public static void Go(this string s, int a) { } }»`,
    app: `static class Own { public static void Go(this string s) { } } ${body('var f = "".Go; f();')}`,
  },
};
