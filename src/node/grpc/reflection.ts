import { ReflectionService } from '@grpc/reflection';
import protobuf from 'protobufjs';
import descriptor, { type IDescriptorProto } from 'protobufjs/ext/descriptor.js';

/** Describes these proto files under their own field names, which the server's definitions have in camel case. */
export function reflectionOf(files: string[]): ReflectionService {
  const root = new protobuf.Root().loadSync(files, { keepCase: true });
  root.resolveAll();
  const fileDescriptorProtos = root.toDescriptor('proto3').file.map((file) => {
    file.messageType?.forEach(nameMapEntries);
    return Buffer.from(descriptor.FileDescriptorProto.encode(file).finish());
  });
  return new ReflectionService({
    all: { format: 'Protocol Buffer 3 DescriptorProto', type: {}, fileDescriptorProtos },
  });
}

/** protobufjs leaves `Entry` off the name of a map's type, and other libraries then refuse the whole file. */
function nameMapEntries({ field: fields = [], nestedType = [] }: IDescriptorProto): void {
  for (const nested of nestedType) {
    nameMapEntries(nested);
    const field = nested.options?.mapEntry && fields.find(({ typeName }) => typeName === nested.name);
    if (!field) continue;
    const name = field.name?.replace(/(?:^|_)(.)/g, (_match, letter: string) => letter.toUpperCase());
    nested.name = field.typeName = `${name}Entry`;
  }
}
