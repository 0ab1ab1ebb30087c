import { body, dead, FRIEND, handsOut } from './forms.ts';

/** The dependant compiles differently, or is told something else. */
export const REACHING = {
  'a constant': { lib: 'public class L { public const int C = «1¦2»; }', app: body('GC.KeepAlive(L.C);') },
  'a decimal constant': { lib: 'public class L { public const decimal C = «1¦2»; }', app: body('GC.KeepAlive(L.C);') },
  'a default value': { lib: 'public class L { public static void M(int a = «1¦2») { } }', app: body('L.M();') },
  "a parameter's name": { lib: 'public class L { public static void M(int «a¦b») { } }', app: body('L.M(a: 1);') },
  "a tuple's names": {
    lib: 'public class L { public static (int «a, int b¦b, int a») M() => (1, 2); }',
    app: body('GC.KeepAlive(L.M().a);'),
  },
  'a caller attribute': {
    lib: 'public class L { public static void M(«¦[CallerLineNumber]» int a = 0) { } }',
    app: body('L.M();'),
  },
  'a conditional method': {
    lib: 'public class L { «¦[Conditional("X")]» public static void M() { } }',
    app: body('L.M();'),
  },
  'a better overload': {
    lib: 'public class L { public static void M(long a) { } «¦public static void M(int a) { }» }',
    app: body('L.M(1);'),
  },
  "an overload's priority": {
    lib: 'public class L { «¦[OverloadResolutionPriority(1)]» public static void M(long a) { } public static void M(int a) { } }',
    app: body('L.M(1);'),
  },
  'a conversion that wakes an overload': {
    lib: `public class T { «¦public static implicit operator T(string s) => new();» }
      public class L { public static void M(object a) { } public static void M(T a) { } }`,
    app: body('L.M("");'),
  },
  'a supertype that wakes an overload': {
    lib: handsOut('public interface I { } public class B «¦: I» { } public class T : B { }').replace(
      'void Take(T t) { }',
      'void Take(object t) { } public static void Take(I t) { }',
    ),
    app: body('L.Take(L.Get());'),
  },
  "an interface's variance": {
    lib: `public interface I<«out¦» X> { }
      public class L { public static I<string> Get() => null!; public static void Take(I<object> a) { } }`,
    app: dead('L.Take(L.Get());'),
  },
  "a delegate's parameter": {
    lib: 'public delegate void D(«int¦string» a); public class L { public static void M(D d) { } }',
    app: dead('L.M(x => _ = x * 2);'),
  },
  'a nearer extension method': {
    lib: `public static class Far { public static void Go(this object o) { } }
      «¦public static class Near { public static void Go(this string o) { } }»`,
    app: body('"".Go();'),
  },
  'a nearer overload in a class of extensions that is in use': {
    lib: 'public static class E { public static void Go(this long a, long b) { } «¦public static void Go(this long a, int b) { }» }',
    app: body('1L.Go(1);'),
  },
  'a constant in a class of extensions, through using static': {
    lib: 'public static class E { public static void Go(this int a) { } public const int Most = «1¦2»; }',
    app: `using static E;\n${body('Most.Go();')}`,
  },
  'a nested type in a class of extensions, which hides another': {
    lib: 'public static class E { public static void Go(this int a) { } «¦public class Random { }» }',
    app: `using static E;\n${body('1.Go(); _ = new Random();')}`,
  },
  'a class of extensions that becomes obsolete': {
    lib: '«¦[Obsolete]» public static class E { public static void Go(this int a) { } }',
    app: body('E.Go(1);'),
  },
  'a class that gains its first extension, from a method that was plain': {
    lib: `public static class Far { public static void Go(this object a) { } }
      public static class E { public static void Go(«¦this» string a) { } }`,
    app: body('E.Go(""); "".Go();'),
  },
  'an operator in a class of extensions that is in use': {
    lib: `public static class E { extension(IEnumerable<int> a) { public int Size => 1; public static int operator -(IEnumerable<int> b) => 1; }
      «¦extension(int[]) { public static int operator -(int[] b) => 2; }» }`,
    app: body('_ = new int[0].Size + -new int[0];'),
  },
  'a nearer extension property': {
    lib: `public static class Far { extension(object o) { public int Size => 1; } }
      public static class Near { extension(string o) { public int Other => 1; «¦public int Size => 2;» } }`,
    app: body('GC.KeepAlive("".Size);'),
  },
  'an extension operator': {
    lib: `public static class Far { extension(IEnumerable<int>) { public static int operator -(IEnumerable<int> a) => 1; } }
      «¦public static class Near { extension(int[]) { public static int operator -(int[] a) => 2; } }»`,
    app: body('GC.KeepAlive(-new[] { 1 });'),
  },
  'an extension that a query finds': {
    lib: '«¦public static class E { public static int Select(this int[] a, Func<int, int> f) => 0; }»',
    app: dead('foreach (var y in from x in new[] { 1 } select x + 1) { }'),
  },
  'an extension that foreach finds': {
    lib: 'public static class E { «public static IEnumerator<int> GetEnumerator(this int a) => null!;¦» }',
    app: dead('foreach (var x in 3) { }'),
  },
  'an extension that await finds': {
    lib: 'public static class E { «¦[Obsolete]» public static TaskAwaiter GetAwaiter(this int a) => default; }',
    app: dead('await 3;'),
  },
  'an extension that deconstructs': {
    lib: 'public static class E { «¦[Obsolete]» public static void Deconstruct(this int i, out int a, out int b) => a = b = i; }',
    app: dead('var (a, b) = 3;'),
  },
  "an enumerator's element": {
    lib: handsOut(`public class T { public E GetEnumerator() => new(); }
      public class E { public bool MoveNext() => false; public «int¦bool» Current => default; }`),
    app: dead('foreach (var x in L.Get()) _ = x + 1;'),
  },
  'an enumerator that is disposed': {
    lib: handsOut(`public class T { public E GetEnumerator() => new(); }
      public ref struct E { public bool MoveNext() => false; public int Current => 0; «¦public void Dispose() { }» }`),
    app: body('foreach (var x in L.Get()) { }'),
  },
  'a list pattern': {
    lib: handsOut('public class T { «¦[Obsolete]» public int Length => 0; public int this[int i] => i; }'),
    app: dead('_ = L.Get() is [1];'),
  },
  'an indexer with another name': {
    lib: handsOut('public class T { [IndexerName("Cell")] public «int¦bool» this[int i] => default; }'),
    app: dead('_ = L.Get()[0] + 1;'),
  },
  'an operator': {
    lib: handsOut('public class T { «¦[Obsolete]» public static T operator +(T a, int b) => a; }'),
    app: dead('_ = L.Get() + 1;'),
  },
  'a constructor found by new()': {
    lib: handsOut('public class T { public T(«int¦string» a) { } }'),
    app: dead('L.Take(new(1));'),
  },
  'a required member': {
    lib: handsOut('public class T { public required int A { get; set; } «¦public required int B { get; set; }» }'),
    app: dead('L.Take(new() { A = 1 });'),
  },
  "a collection's builder": {
    lib: handsOut(`[CollectionBuilder(typeof(B), "Make")] public class T { public IEnumerator<int> GetEnumerator() => null!; }
      public static class B { «¦[Obsolete]» public static T Make(ReadOnlySpan<int> s) => new(); }`),
    app: dead('L.Take([1]);'),
  },
  'an interpolated string handler': {
    lib: handsOut(`[InterpolatedStringHandler] public class T { public T(int a, int b) { } public void AppendLiteral(string s) { }
      public void AppendFormatted(«int¦bool» x) { } }`),
    app: dead('L.Take($"a{1}");'),
  },
  'a new enum member in a switch': {
    lib: handsOut('public enum T { A «¦, B» }'),
    app: `#pragma warning disable CS8524\n${body('_ = L.Get() switch { 0 => 1 };')}`,
  },
  'a private field that makes a struct managed': {
    lib: handsOut('public struct T { Inner i; } struct Inner { «int¦string» a; }'),
    app: dead('static void F<X>(X x) where X : unmanaged { } F(L.Get());'),
  },
  'a private field that must be assigned': {
    lib: 'public struct T { «¦int a;» }',
    app: body('T t; GC.KeepAlive(t);'),
  },
  "a friend's private field of an internal struct": {
    lib: '[assembly: InternalsVisibleTo("Mid")] struct Inner { «int¦string» a; }',
    mid: 'public struct T { Inner i; }',
    app: 'public class App { static void F<X>() where X : unmanaged { } void M() => F<T>(); }',
  },
  'a constraint': {
    lib: 'public class L { public static void M<X>(X x) «¦where X : class» { } }',
    app: dead('L.M(1);'),
  },
  "a constraint's supertype": {
    lib: handsOut('public interface I { } public interface J «: I¦» { } public class T : J { }').replace(
      'void Take(T t)',
      'void Take<X>(X t) where X : I',
    ),
    app: dead('L.Take(L.Get());'),
  },
  'a static abstract member, which bars a type argument': {
    lib: handsOut('public interface T { «¦static abstract void Unused();» }'),
    app: dead('_ = Task.FromResult(L.Get());'),
  },
  'nullability, three members away': {
    lib: handsOut('public class T { public U A = new(); } public class U { public string«¦?» B => ""; }'),
    app: body('_ = L.Get().A.B.Length;'),
  },
  'a nullability attribute': {
    lib: 'public class L { public static bool Has(«[NotNullWhen(true)]¦» string? s) => true; }',
    app: body('string? s = null; if (L.Has(s)) _ = s.Length;'),
  },
  'an obsolete type that is only named': { lib: '«¦[Obsolete]» public class T { }', app: body('_ = nameof(T);') },
  'an obsolete type, through an alias': {
    lib: 'namespace N { «¦[Obsolete]» public class T { } }',
    app: `using A = N.T;\n${dead('_ = new A();')}`,
  },
  'a name with an escape and a joiner in it': {
    lib: '«¦[Obsolete]» public class Thing { }',
    app: body('_ = nameof(\\u0054h\u200cing);'),
  },
  'a name in other letters': { lib: '«¦[Obsolete]» public class Größe { }', app: body('_ = nameof(Größe);') },
  'an experimental assembly': {
    lib: '«¦[assembly: Experimental("X1")]» public class T { }',
    app: body('_ = new T();'),
  },
  'an experimental module': { lib: '«¦[module: Experimental("X1")]» public class T { }', app: body('_ = new T();') },
  "the assembly's version": {
    lib: '[assembly: System.Reflection.AssemblyVersion("«1¦2».0")] public class T { }',
    app: body('_ = new T();'),
  },
  'a conditional attribute, named without its suffix': {
    lib: '[Conditional("X")] «¦[Obsolete]» public class MarkAttribute : Attribute { }',
    app: '[Mark] public class App { }',
  },
  'an abstract member': {
    lib: 'public abstract class B { «¦public abstract void M();» }',
    app: 'public class App : B { }',
  },
  'an internal abstract member of a base of the base': {
    lib: 'public abstract class A { «¦internal abstract void M();» } public abstract class B : A { }',
    app: 'public class App : B { }',
  },
  'a member that the dependant now hides': {
    lib: 'public class B { «¦protected class Own { }» }',
    app: 'public class App : B { public int Own; }',
  },
  'a type that makes a name ambiguous': {
    lib: 'namespace N { public class Kept { } «¦public class Random { }» }',
    app: `using N; ${body('_ = new Random();')}`,
  },
  'a type named var': { lib: '«¦public class @var { }»', app: body('var x = 1; _ = x;') },
  'a constant in a line that looks like a comment': {
    lib: 'public class L { public const string Text = "«a¦b»"; }',
    app: body('string.Intern($@"\n// {L.Text}\n");'),
  },
  'a namespace of internal types that hides a type': {
    lib: '«¦namespace Random { class Hidden { } }»',
    app: body('_ = new Random();'),
  },
  'the last internal type of a namespace that is imported': {
    lib: '«namespace N { class Hidden { } }¦»',
    app: 'using N; public class App { }',
  },
  "a type with the name of one of the dependant's": {
    lib: '«¦public class Own { }»',
    app: `class Own { } ${body('_ = new Own();')}`,
  },
  'a type that the compiler looks up': {
    lib: `namespace System.Threading { «public static class Monitor { public static void Enter(object o) { } public static void Exit(object o) { } }¦» }`,
    app: 'public class App { void M() { return; lock (this) { } } }',
  },
  'a cref': {
    lib: 'public class T { public void M() { } «¦public void M(int a) { }» }',
    app: '/// <see cref="T.M"/>\npublic class App { }',
  },
  'an internal type that a cref names': {
    lib: 'public class L { «¦internal class Hidden { }» }',
    app: '/// <see cref="L.Hidden"/>\npublic class App { }',
  },
  'a member of an internal type that a cref names': {
    lib: 'class Hidden { «public void M() { }¦» }',
    app: '/// <see cref="Hidden.M"/>\npublic class App { }',
  },
  'an internal member, for a friend': {
    lib: `${FRIEND} public class L { internal const int C = «1¦2»; }`,
    app: body('GC.KeepAlive(L.C);'),
  },
  'becoming a friend': {
    lib: `«¦${FRIEND}» public class L { public static void M(long a) { } internal static void M(int a) { } }`,
    app: body('L.M(1);'),
  },
  'a type that moves to another assembly': {
    lib: '«¦public class T { }»',
    mid: '«public class T { }¦»',
    app: body('_ = new T();'),
  },
  'a base class in another assembly': {
    lib: 'public class B { public const int C = «1¦2»; }',
    mid: 'public class T : B { }',
    app: body('GC.KeepAlive(T.C);'),
  },
  'a type that moves and is forwarded': {
    lib: '«¦public class T { }»',
    mid: '«public class T { }¦[assembly: TypeForwardedTo(typeof(T))]»',
    app: body('_ = new T();'),
  },
  'the signature of a call that is intercepted': {
    lib: 'public class L { public static void M(«int¦long» a) { } }',
    app: `class App { void Run() { L.M(1); } }
      namespace Hooks { static class H { [InterceptsLocation("Code.cs", 1, 28)] public static void M(int a) { } } }
      namespace System.Runtime.CompilerServices { class InterceptsLocationAttribute : Attribute { public InterceptsLocationAttribute(string f, int l, int c) { } } }`,
  },
};
