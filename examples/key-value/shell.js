// A replica of the store, beside the member whose home folder is given. It takes commands on standard input.
import { createInterface } from 'node:readline';
import { connect } from 'tawa';
import { Store } from './store.js';

const [home] = process.argv.slice(2);
if (!home) {
  console.error('usage: node shell.js HOME');
  process.exit(2);
}

const client = await connect({ home });
const store = new Store(client.log);
const stop = new AbortController();
const following = store.follow(stop.signal);

async function run([command, key, ...words]) {
  if (command === 'get' && key) return (await store.get(key)) ?? null;
  if (command === 'set' && key) return store.set(key, words.join(' '));
  if (command === 'swap' && key) return store.set(key, words.slice(1).join(' '), Number(words[0]));
  if (command === 'delete' && key) return store.delete(key);
  return 'say one of: get KEY, set KEY VALUE, swap KEY VERSION VALUE, delete KEY';
}

for await (const line of createInterface({ input: process.stdin })) {
  console.log(JSON.stringify(await run(line.trim().split(/\s+/))));
}
stop.abort();
await following;
client.close();
