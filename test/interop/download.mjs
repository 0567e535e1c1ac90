// Downloads a file with the built package, and prints its checksum or the error, and the most memory that buffers took.
import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { Get } from '@nestjs/common';
import { Feign, remote, Returns } from 'nestjs-feign';

const COLLECT_EVERY_BYTES = 4 * 2 ** 20;
const [url, transport] = process.argv.slice(2);

class Files {
  download() {
    return remote();
  }
}
const descriptor = Object.getOwnPropertyDescriptor(Files.prototype, 'download');
for (const decorate of [Get('file.bin'), Returns(Readable)]) decorate(Files.prototype, 'download', descriptor);
const files = Feign.builder()
  .configure({ url, transport, stream: { resume: true } })
  .target(Files);

const hash = createHash('sha256');
let mostMemory = 0;
let bytesSinceCollection = 0;
try {
  for await (const chunk of await files.download()) {
    hash.update(chunk);
    bytesSinceCollection += chunk.length;
    if (bytesSinceCollection < COLLECT_EVERY_BYTES) continue;

    // After a collection, only what is still held is counted.
    bytesSinceCollection = 0;
    globalThis.gc();
    mostMemory = Math.max(mostMemory, process.memoryUsage().arrayBuffers);
  }
  console.log(JSON.stringify({ checksum: hash.digest('hex'), mostMemory }));
} catch (error) {
  console.log(JSON.stringify({ error: error.message }));
}
await Feign.close(files);
