// Edits to a library, each with a dependant. In `lib`, `«a¦b»` is `a` before the edit and `b` after it. `mid` is a second
// library, which refers to the first.

export const FRIEND = '[assembly: InternalsVisibleTo("App")]';
export const MID_IS_FRIEND = '[assembly: InternalsVisibleTo("Mid")]';
/** With any friend, a reference assembly keeps the internal members. */
export const OTHER_FRIEND = '[assembly: InternalsVisibleTo("Tests")]';
export const EMBEDDED = 'namespace Microsoft.CodeAnalysis { internal sealed class EmbeddedAttribute : Attribute { } }';
export const body = (statements) =>
  `public class App { public static async Task Run() { await Task.Yield(); ${statements} } }`;
/** The compiler checks it and emits nothing, so the assembly cannot show what it uses. */
export const dead = (statements) => `#pragma warning disable CS0162\n${body(`if (false) { ${statements} }`)}`;
/** `L.Get()` hands out a `T`, which the dependant never names. */
export const handsOut = (rest) =>
  `public static class L { public static T Get() => default!; public static void Take(T t) { } } ${rest}`;
