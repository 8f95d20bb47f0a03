// A name server for a test's own network namespace. It ends with its standard input.
import { createSocket } from 'node:dgram';

const A = 1;
const AAAA = 28;
/** By name and type, each address as hex. */
const RECORDS = {
  'live.corp.test': { [A]: '7f000001' },
  'six.corp.test': { [AAAA]: '1'.padStart(32, '0') },
  // The first of these is on a link where nobody answers.
  'dual.corp.test': { [AAAA]: `20010db8${'2'.padStart(24, '0')}`, [A]: 'c6336401' },
};

const server = createSocket('udp4').on('message', (query, { port, address }) => {
  const labels = [];
  let at = 12;
  for (; query[at] > 0; at += query[at] + 1)
    labels.push(query.toString('latin1', at + 1, at + 1 + query[at]));
  const name = labels.join('.');
  if (name.startsWith('dead-')) return console.log(name);
  const type = query.readUInt16BE(at + 1);
  const data = RECORDS[name]?.[type];
  const word = (number) => number.toString(16).padStart(4, '0');
  const header = `${RECORDS[name] ? '8180' : '8183'}0001${word(data ? 1 : 0)}00000000`;
  const answer = data ? `c00c${word(type)}000100000000${word(data.length / 2)}${data}` : '';
  const reply = query.toString('hex', 0, 2) + header + query.toString('hex', 12, at + 5) + answer;
  server.send(Buffer.from(reply, 'hex'), port, address);
});
server.bind(53, '127.0.0.1', () => console.log('ready'));
process.stdin.on('end', () => process.exit()).resume();
