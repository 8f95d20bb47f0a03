// The report and the README's plot: the three shapes from 25 to 200 members, with blocks large enough to stripe.
import { formatCsv } from '../src/bench/csv.js';
import { formatTable } from '../src/bench/format.js';
import { Progress } from '../src/bench/progress.js';
import { formatHeadline, formatReport } from '../src/bench/report/page.js';
import { stepsOf, study } from '../src/bench/report/studies.js';
import { runBench } from '../src/bench/run.js';
import { tabulate } from '../src/bench/table.js';
import { writeOutput } from './files.js';
import { GLOBAL } from './sheet.js';

const mode = 'simulated';
const shapes = ['star', 'tree', 'striped'] as const;
const requests = [25, 50, 100, 200].flatMap((members) =>
  shapes.map((shape) => ({ ...GLOBAL, blockBytes: 256_000, members, shape })),
);
const studied = {
  shapes: shapes.map((shape) => ({ ...GLOBAL, members: 25, shape })),
  batches: ['to-leader', 'broadcast'] as const,
};

const progress = new Progress(requests.length + stepsOf(studied));
const results = [];
for (const request of requests) {
  results.push(
    await progress.step(`${request.shape} of ${request.members}`, (tell) => runBench(request, mode, tell)),
  );
}
process.stdout.write(formatTable(tabulate(results)));
writeOutput('throughput.csv', formatCsv(mode, results));
writeOutput('throughput.svg', formatHeadline(mode, results));
const studies = await study(studied, progress);
writeOutput('report.html', formatReport({ mode, command: 'npm run bench -- report', results, ...studies }));
console.log('Wrote report.html, throughput.svg and throughput.csv in bench/out.');
