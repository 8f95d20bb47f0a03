// Rewrites compat/tawa.api.md from dist/. Run it as `npm run api:report`, which builds first.
import { writeFileSync } from 'node:fs';
import { makeApiReport, REPORT_FILE } from './release/api-report.js';
import { CHECKOUT } from './release/build.js';

writeFileSync(REPORT_FILE, makeApiReport(CHECKOUT));
console.log(`Wrote ${REPORT_FILE}`);
