/** Every shell sets these variables, and they are everyday words, so only an upper-case string counts. */
export const EVERYDAY_NAME =
  /^(_|PATH|HOME|USER|USERNAME|LOGNAME|HOSTNAME|NAME|PWD|SHELL|TERM|TEMP|TMP|OS|PUBLIC|MAIL|EDITOR|PROMPT)$/;
const EXPANSION = /%(\w+)%|\$\{?(\w+)/g;

/** Says whether code that holds these strings may read a variable, whose name is given in upper case. */
export function variablesNamedBy(strings: Iterable<string>): (name: string) => boolean {
  const spelt = new Set<string>();
  for (const text of strings) {
    if (/^[\w.:-]+$/.test(text)) spelt.add(text);
    else for (const [, windows, unix] of text.matchAll(EXPANSION)) spelt.add(windows ?? unix ?? '');
  }
  // .NET's configuration ignores case, and reads the key `Db:Host` from the variable `Db__Host`.
  const words = new Set([...spelt].flatMap((text) => text.toUpperCase().split(':')));
  const prefixes = [...words].filter((word) => /^[A-Z]\w+_$/.test(word));
  return (name) => {
    if (EVERYDAY_NAME.test(name)) return name !== '_' && spelt.has(name);
    const sections = name.split(/__|:/).filter(Boolean);
    return [name, ...sections].some((each) => words.has(each)) || prefixes.some((prefix) => name.startsWith(prefix));
  };
}
