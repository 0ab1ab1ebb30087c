import { application, library, solution } from './solutions.ts';

const FILES = ['data/a', 'data/b', 'data/more/c', 'Lib/note.md', 'App/.hidden/d'].map((path) => `../${path}`);
const FOLDERS = ['../data', '../data/more', '../App/.hidden'];

/** Each prints what it finds, whatever that is. */
const LOOKS = {
  read: (random) => `cat ${random.pick(FILES)} 2> /dev/null`,
  list: (random) => `ls ${random.pick(FOLDERS)} 2> /dev/null`,
  probe: (random) => `test -e ${random.pick([...FILES, ...FOLDERS])} && echo there`,
  search: () => 'grep -rl 1 ../data 2> /dev/null | sort',
  size: (random) => `stat -c %s ${random.pick(FILES)} 2> /dev/null`,
  variable: () => 'echo $FLAVOUR',
};

/** Each keeps the text in `$seen`: in the code, beside the sources, or under a name that it decides. */
const WRITES = [
  () => '',
  (name) => `mkdir -p ../out && echo "$seen" > ../out/${name}.ignored.txt`,
  (name) => `echo "$seen" > t.ignored.tmp && mv t.ignored.tmp ${name}.ignored.txt`,
  () => 'mkdir -p "$1" && touch "$1/$(echo "$seen" | cksum | cut -c1-4).txt"',
];

function randomScript(name, random) {
  const looks = Array.from({ length: 2 }, () => LOOKS[random.pick(Object.keys(LOOKS))](random));
  return `seen=$(echo $(${looks.join('; ')}))
mkdir -p obj && echo "static class Seen { const string Text = \\"$seen\\"; }" > obj/Seen.cs
${random.pick(WRITES)(name)}`;
}

/** Two projects, each with a script that reads, lists, probes and writes at random. */
export function scriptedSolution(random) {
  const scripted = {
    items: '<Compile Include="obj/Seen.cs" />',
    rest: '<Target Name="Script" BeforeTargets="BeforeBuild"><Exec Command="sh script.sh $(OutDir)" /></Target>',
  };
  return solution(library('Lib', scripted), application('App', { ...scripted, references: ['Lib'] }), {
    'Lib/script.sh': randomScript('Lib', random),
    'App/script.sh': randomScript('App', random),
    'data/a': '1',
  });
}

/** Makes one random edit to the workspace or its variables, and says what it was. */
export function editAtRandom(repo, random) {
  const kind = random.pick(['file', 'file', 'file', 'deletion', 'script', 'variable', 'body']);
  const [name, file, value] = [random.pick(['Lib', 'App']), random.pick(FILES).slice(3), '1'.repeat(random.below(3))];
  if (kind === 'variable') repo.env.FLAVOUR = value || undefined;
  else if (kind === 'script') repo.write({ [`${name}/script.sh`]: randomScript(name, random) });
  else if (kind === 'body') repo.write({ 'Lib/Lib.cs': library('Lib', { body: `"${value}"` })['Lib/Lib.cs'] });
  else repo.write({ [file]: kind === 'file' ? value : null });
  return `${kind} (${name}, ${file})`;
}
