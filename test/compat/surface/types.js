// The exported types, taken apart by TypeScript's checker. Names of unexported types do not appear, so
// renaming one is no change.
import { dirname, join } from 'node:path';
import ts from 'typescript';

const ENTRIES = {
  proxyctl: ['src/index.ts', 'tsconfig.json'],
  'proxyctl/client': ['src/browser/client.ts', 'src/browser/tsconfig.json'],
};
const MAX_DEPTH = 8;
/** Large exports that others refer to. Each is described once. */
const SHARED = ['ProxyFrame', 'ProxyOptions', 'ScramjetClient', 'DoctorOptions', 'DoctorReport'];

function entryFacts(entry, file, tsconfig) {
  const { config } = ts.readConfigFile(tsconfig, ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, dirname(tsconfig));
  const program = ts.createProgram([file], options);
  const checker = program.getTypeChecker();
  const facts = [];

  const isOptional = ({ flags }) => Boolean(flags & ts.SymbolFlags.Optional);
  const isForeign = (symbol) =>
    symbol?.declarations?.every((node) => node.getSourceFile().fileName.includes('/node_modules/'));
  // valibot's mapped types describe our own settings.
  const isOpaque = ({ symbol }) => isForeign(symbol) && !symbol.name.startsWith('__');
  const isPrivate = ({ name, valueDeclaration: node }) =>
    name.startsWith('#') ||
    (node && ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier);

  function describeCall(path, signature, above) {
    const parameters = signature.getParameters();
    const needed = parameters.filter(({ valueDeclaration: node }) => !checker.isOptionalParameter(node));
    // One fact for each count that works, so that a parameter may become optional but not required.
    for (let count = needed.length; count <= parameters.length; count++)
      facts.push(`${path} takes ${count} arguments`);
    parameters.forEach((one, at) => describe(`${path}(${at})`, checker.getTypeOfSymbol(one), above));
    describe(`${path}()`, signature.getReturnType(), above);
  }

  function describe(path, type, above) {
    if (type.isUnion()) return type.types.forEach((member) => describe(path, member, above));
    if (!(type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection)))
      return facts.push(`${path} may be ${checker.typeToString(type)}`);
    const [shared] = shapes.find(([name, one]) => one === type && SHARED.includes(name)) ?? [];
    if (shared && path !== shared) return facts.push(`${path} may be ${shared}`);
    if (above.includes(type) || above.length > MAX_DEPTH) return;
    const inside = [...above, type];
    if (type.symbol?.name === 'globalThis') return facts.push(`${path} may be globalThis`);
    if (isOpaque(type)) {
      const { name } = type.symbol;
      facts.push(`${path} may be ${name}`);
      if (['Array', 'ReadonlyArray', 'Promise'].includes(name))
        describe(`${path}<>`, checker.getTypeArguments(type)[0], inside);
      return;
    }
    for (const signature of type.getCallSignatures()) describeCall(path, signature, inside);
    for (const signature of type.getConstructSignatures()) describeCall(`${path}.new`, signature, inside);
    for (const index of checker.getIndexInfosOfType(type)) describe(`${path}[key]`, index.type, inside);
    const properties = type.getProperties().filter((one) => !isPrivate(one) && !isForeign(one));
    if (properties.length > 0 && properties.every(isOptional)) facts.push(`${path} may be {}`);
    for (const property of properties) {
      if (property.name === 'prototype') continue;
      const name = `${path}.${property.name}`;
      const held = checker.getTypeOfSymbol(property);
      describe(name, held, inside);
      if (checker.getNonNullableType(held) === held) facts.push(`${name} is never missing`);
    }
  }

  const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)));
  const shapes = exported.map((alias) => {
    const symbol = alias.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
    const isValue = symbol.flags & ts.SymbolFlags.Value;
    return [alias.name, isValue ? checker.getTypeOfSymbol(symbol) : checker.getDeclaredTypeOfSymbol(symbol)];
  });
  for (const [name, type] of shapes) describe(name, type, []);
  return facts.map((fact) => `${entry}: ${fact}`);
}

export function typeFacts({ root }) {
  return Object.entries(ENTRIES).flatMap(([entry, paths]) =>
    entryFacts(entry, ...paths.map((path) => join(root, path))),
  );
}
