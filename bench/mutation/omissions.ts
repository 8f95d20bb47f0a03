/**
 * Stryker's own mutators never drop a call from a condition, nor one statement from a block, and that is how checks
 * get lost. It has no plugins for mutators, so this one joins its list directly; package.json pins the version.
 */
import type { NodePath } from '@babel/core';

interface Mutator {
  readonly name: string;
  mutate(path: NodePath): Iterable<object>;
}

const { allMutators }: { allMutators: Mutator[] } = await import(
  new URL('mutators/mutate.js', import.meta.resolve('@stryker-mutator/instrumenter')).href
);

const NEUTRAL: Record<string, boolean> = { '&&': true, '||': false };

allMutators.push({
  name: 'Omission',
  *mutate(path) {
    const { parent } = path;
    if (!path.isExpression()) return;
    if (parent.type === 'LogicalExpression' && parent.operator in NEUTRAL) {
      // Stryker drops comparisons and nested conditions itself.
      if (!path.isBinaryExpression() && !path.isLogicalExpression())
        yield { type: 'BooleanLiteral', value: NEUTRAL[parent.operator] };
    } else if (parent.type === 'ExpressionStatement') {
      yield { type: 'Identifier', name: 'undefined' };
      if (path.isAwaitExpression())
        yield {
          type: 'UnaryExpression',
          operator: 'void',
          prefix: true,
          argument: structuredClone(path.node.argument),
        };
    }
  },
});
