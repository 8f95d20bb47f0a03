// The report and the README's plot: the three shapes from 25 to 200 members, with blocks large enough to stripe.
import { formatCsv } from '../dist/bench/csv.js';
import { formatTable } from '../dist/bench/format.js';
import { Progress } from '../dist/bench/progress.js';
import { formatHeadline, formatReport } from '../dist/bench/report/page.js';
import { study, STUDY_STEPS } from '../dist/bench/report/studies.js';
import { expand, runBench } from '../dist/bench/run.js';
import { tabulate } from '../dist/bench/table.js';
import { GLOBAL, writeOutput } from './sheet.js';

const mode = 'simulated';
const shapes = ['star', 'tree', 'striped'];
const requests = expand({ members: [25, 50, 100, 200], shape: shapes }).map((point) => ({
  ...GLOBAL,
  blockBytes: 256_000,
  ...point,
}));
const studied = shapes.map((shape) => ({ ...GLOBAL, members: 25, shape }));

const progress = new Progress(requests.length + studied.length * STUDY_STEPS);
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
