/**
 * The one place that reads what users write: files in whatever encoding they were saved, YAML checked against
 * a schema, and quantities with units. Every refusal is a `TawaError` of code `invalid` that names the place
 * and, where one is likely, the fix.
 */
export * from './quantities.js';
export * from './source.js';
export * from './suggest.js';
export * from './text.js';
export * from './yaml.js';
