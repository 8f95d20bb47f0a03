/** The log's API, on a running HotStuff. A reader that is slow holds no memory and misses nothing. */
export { LogService } from './log-service.js';
