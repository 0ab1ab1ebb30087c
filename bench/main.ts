// `npm run bench -- [build|server] [options]`. Each benchmark reads its own options, and has --help.
const [first] = process.argv.slice(2);
if (first === 'build' || first === 'server') process.argv.splice(2, 1);
await (first === 'server' ? import('./server/main.js') : import('./build/main.js'));
