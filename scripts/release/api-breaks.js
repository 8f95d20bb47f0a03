// Compares the exports of two builds, by their declarations.
import { join } from 'node:path';
import ts from 'typescript';
import { TypeComparison } from './type-comparison.js';

const OPTIONS = {
  strict: true,
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.NodeNext,
  types: [],
};

/** Takes two packages' folders, and returns a sentence for each change that could break a program. */
export function findApiBreaks(releasedFolder, currentFolder) {
  const entries = [releasedFolder, currentFolder].map((folder) => join(folder, 'dist/index.d.ts'));
  const program = ts.createProgram(entries, OPTIONS);
  const checker = program.getTypeChecker();
  const [released, current] = entries.map((entry) => exportsOf(checker, program.getSourceFile(entry)));
  const comparison = new TypeComparison(checker);
  return [...released].flatMap(([name, type]) =>
    current.has(name) ? comparison.compare(type, current.get(name), 'read', name) : `${name} is gone`,
  );
}

/** A class is there twice, as `NAME` and as `typeof NAME`. */
function exportsOf(checker, file) {
  const types = new Map();
  for (const exported of checker.getExportsOfModule(checker.getSymbolAtLocation(file))) {
    const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
    if (symbol.flags & ts.SymbolFlags.Type) types.set(exported.name, checker.getDeclaredTypeOfSymbol(symbol));
    if (symbol.flags & ts.SymbolFlags.Value && !exported.declarations.some(ts.isTypeOnlyExportDeclaration)) {
      types.set(`typeof ${exported.name}`, checker.getTypeOfSymbol(symbol));
    }
  }
  return types;
}
