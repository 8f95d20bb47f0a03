import ts from 'typescript';

export interface FunctionLines {
  readonly name: string;
  readonly first: number;
  readonly last: number;
}

const KINDS = [
  ts.isFunctionDeclaration,
  ts.isMethodDeclaration,
  ts.isConstructorDeclaration,
  ts.isGetAccessor,
];

/** A file's functions and methods with their first and last lines, counted from 1. Inner ones come later. */
export function functionsOf(source: string): FunctionLines[] {
  const file = ts.createSourceFile('source.ts', source, ts.ScriptTarget.Latest, true);
  const lineAt = (position: number): number => file.getLineAndCharacterOfPosition(position).line + 1;
  const found: FunctionLines[] = [];
  const visit = (node: ts.Node): void => {
    if (KINDS.some((is) => is(node))) {
      const name = (node as ts.NamedDeclaration).name?.getText() ?? 'constructor';
      found.push({ name, first: lineAt(node.getStart()), last: lineAt(node.getEnd()) });
    }
    ts.forEachChild(node, visit);
  };
  visit(file);
  return found;
}
