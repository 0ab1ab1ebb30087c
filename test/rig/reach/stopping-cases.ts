import { body, FRIEND } from './forms.ts';

/** The public API is as it was. */
export const HIDDEN = {
  'a body that gains a lambda, array data and an anonymous type': {
    lib: 'public class L { public static object M() => «1¦new { F = (Func<int[]>)(() => [1, 2, 3, 4, 5]) }»; }',
    app: body('L.M();'),
  },
  'a method that becomes async, after a new iterator': {
    lib: `public class L { public string A() => ""; public string B() => ""; «¦IEnumerable<int> I() { yield return 1; }»
      public static «Task M() => Task.CompletedTask;¦async Task M() => await Task.Yield();» }`,
    app: body('await L.M();'),
  },
  'private and internal members, and a static constructor': {
    lib: `public class L { public static void M(long a) { } «¦static L() { } int f; class N { } internal static void M(int a) { }» }`,
    app: body('L.M(1);'),
  },
  'an internal type with the name of one in use': {
    lib: '«¦class Random { }» public class L { }',
    app: body('_ = new Random();'),
  },
  'hidden members that a cref names': {
    lib: 'public class L { «¦internal void M() { } void P() { } class N { }» }',
    app: '/// <see cref="L.M"/> <see cref="L.P"/> <see cref="L.N"/>\npublic class App { }',
  },
  'an internal class, where another assembly is the friend': {
    lib: '[assembly: InternalsVisibleTo("Tests")] public class L { } «¦class More { }»',
    app: body('_ = new L();'),
  },
  'a private member, for a friend': { lib: `${FRIEND} public class L { «¦void P() { }» }`, app: body('_ = new L();') },
};

/** The API changed, but nowhere that the dependant can reach. */
export const BEYOND_REACH = {
  'a new type': { lib: 'public class L { } «¦public class More { }»', app: body('_ = new L();') },
  'a type that is removed': {
    lib: 'public class L { } «namespace N { public class More { } }¦»',
    app: body('_ = new L();'),
  },
  'a type that only a comment names': {
    lib: 'public class L { } «¦public class More { }»',
    app: body('\n// More is to come.\n_ = new L();'),
  },
  "a generator's file-local type below the runtime's namespaces": {
    lib: 'public class L { } «¦namespace System.Text.Made { file class More { } }»',
    app: body('_ = new System.Text.StringBuilder();'),
  },
  'a type behind a member that is not named': {
    lib: 'public class L { public T? Other; } public class T { «¦public int A;» }',
    app: body('_ = new L();'),
  },
  'another member of a class of extensions that is in use': {
    lib: 'public static class E { public static void Go(this int a) { } «¦public static void Stop(this int a) { } public const int Most = 1;» }',
    app: body('1.Go(); E.Go(2);'),
  },
  'an extension of another name': {
    lib: 'public static class E { public static void Go(this int a) { } } «¦public static class F { public static void Stop(this int a) { } }»',
    app: body('1.Go();'),
  },
};
