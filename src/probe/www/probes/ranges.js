/* global probe, same, next, add, pattern */

async function rangeIs(range, start, length) {
  const response = await fetch('/bytes?n=1000', { headers: { range: `bytes=${range}` } });
  same(
    [response.status, response.headers.get('content-range')],
    [206, `bytes ${start}-${start + length - 1}/1000`],
  );
  same([...new Uint8Array(await response.arrayBuffer())], [...pattern(length, start)]);
}

probe('ranges.middle', () => rangeIs('300-309', 300, 10));

probe('ranges.suffix', () => rangeIs('-5', 995, 5));

probe('ranges.audio', async () => {
  const audio = add('audio', { preload: 'auto', src: '/silence.wav' });
  await next(audio, 'loadedmetadata');
  audio.currentTime = 1.5;
  await next(audio, 'seeked');
  same([audio.duration, audio.currentTime], [2, 1.5]);
});
