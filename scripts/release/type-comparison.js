// Walks a released type and its successor side by side. Assignability alone would miss too much: it lets an
// optional field or a last parameter vanish, a method's parameter narrow, and anything become `any`.
//
// `use` says what a program does with a value. One that it may `read` can gain fields, but no alternatives.
// One that it may `write`, such as an argument, can gain alternatives and optional fields. Neither loses any.
import ts from 'typescript';

const OPPOSITE = { read: 'write', write: 'read' };

const alternativesOf = (type) => (type.isUnion() ? type.types : [type]);
const isObject = (type) => Boolean(type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection));
const isAny = (type) => Boolean(type.flags & ts.TypeFlags.Any);

/** A class or an interface of the language or of a dependency, such as `Promise`. */
function isForeign({ symbol }) {
  if (!symbol || !(symbol.flags & (ts.SymbolFlags.Class | ts.SymbolFlags.Interface))) return false;
  return symbol.declarations.some((node) => node.getSourceFile().fileName.includes('/node_modules/'));
}

/** Each method returns a sentence for each break. */
export class TypeComparison {
  /** The comparisons under way, so that a recursive type ends. */
  open = [];

  constructor(checker) {
    this.checker = checker;
  }

  compare(old, now, use, path) {
    if (old === now || this.open.some((one) => one.old === old && one.now === now && one.use === use))
      return [];
    this.open.push({ old, now, use });
    const breaks = this.byKind(old, now, use, path);
    this.open.pop();
    return breaks;
  }

  byKind(old, now, use, path) {
    if (old.isUnion() || now.isUnion()) return this.unions(old, now, use, path);
    if (!isObject(old) || !isObject(now)) return this.wholes(old, now, use, path);
    if (isForeign(old) || isForeign(now)) return this.foreign(old, now, use, path);
    return [
      ...this.fields(old, now, use, path),
      ...this.indexes(old, now, use, path),
      ...this.overloads(old.getCallSignatures(), now.getCallSignatures(), use, path),
      ...this.overloads(old.getConstructSignatures(), now.getConstructSignatures(), use, `new ${path}`),
    ];
  }

  wholes(old, now, use, path) {
    const { checker } = this;
    const fits =
      checker.isTypeAssignableTo(old, now) && (use === 'write' || checker.isTypeAssignableTo(now, old));
    if (fits && isAny(old) === isAny(now)) return [];
    return [`${path} was ${checker.typeToString(old)}, and is ${checker.typeToString(now)}`];
  }

  foreign(old, now, use, path) {
    if (!old.target || old.target !== now.target) return this.wholes(old, now, use, path);
    const [before, after] = [old, now].map((type) => this.checker.getTypeArguments(type));
    return (
      old.target.typeParameters?.flatMap((_, at) => this.compare(before[at], after[at], use, path)) ?? []
    );
  }

  unions(old, now, use, path) {
    const [before, after] = [old, now].map(alternativesOf);
    const trials = before.map((one) => after.map((other) => this.compare(one, other, use, path)));
    const isMatch = (breaks) => breaks.length === 0;
    const show = (type) => this.checker.typeToString(type);
    const lost = before.flatMap((one, row) => {
      if (trials[row].some(isMatch)) return [];
      const near = trials[row].filter((_, column) => isObject(one) && isObject(after[column]));
      return (
        near.sort((left, right) => left.length - right.length)[0] ?? `${path} can no longer be ${show(one)}`
      );
    });
    if (lost.length > 0 || use === 'write') return lost;
    const gained = after.filter((_, column) => !trials.some((row) => isMatch(row[column])));
    return gained.map((type) => `${path} can now be ${show(type)}`);
  }

  fields(old, now, use, path) {
    const [before, after] = [old, now].map(
      (type) => new Map(type.getProperties().map((one) => [one.name, one])),
    );
    const typeOf = (field) => this.checker.getTypeOfSymbol(field);
    const changed = [...before].flatMap(([name, field]) =>
      after.has(name)
        ? this.compare(typeOf(field), typeOf(after.get(name)), use, `${path}.${name}`)
        : `${path}.${name} is gone`,
    );
    if (use === 'read') return changed;
    const isOptional = (field) => field.flags & ts.SymbolFlags.Optional;
    const demanded = [...after].filter(
      ([name, field]) => !isOptional(field) && (!before.has(name) || isOptional(before.get(name))),
    );
    return [...changed, ...demanded.map(([name]) => `${path}.${name} is now required`)];
  }

  indexes(old, now, use, path) {
    return this.checker.getIndexInfosOfType(old).flatMap(({ keyType, type }) => {
      const successor = this.checker.getIndexInfosOfType(now).find((index) => index.keyType === keyType);
      return successor ? this.compare(type, successor.type, use, `${path}[]`) : `${path}[] is gone`;
    });
  }

  overloads(before, after, use, path) {
    return before.flatMap((old) => {
      const trials = after.map((now) => this.signatures(old, now, use, path));
      return trials.sort((left, right) => left.length - right.length)[0] ?? `${path} can no longer be called`;
    });
  }

  signatures(old, now, use, path) {
    const typeOf = (parameter) => this.checker.getTypeOfSymbol(parameter);
    const changed = old.parameters.flatMap((parameter, at) => {
      const place = `${path}(${parameter.name})`;
      const successor = now.parameters[at];
      return successor
        ? this.compare(typeOf(parameter), typeOf(successor), OPPOSITE[use], place)
        : `${place} is gone`;
    });
    const asksMore = use === 'read' && now.minArgumentCount > old.minArgumentCount;
    return [
      ...changed,
      ...(asksMore ? [`${path} requires more arguments`] : []),
      ...this.compare(old.getReturnType(), now.getReturnType(), use, `${path}()`),
    ];
  }
}
