import { vector, type Vector } from './vector.js';

const BLOCKS = 'spring.cloud.openfeign.client.config';
const URL = `${BLOCKS}.users.url`;
const VARIABLE = 'SPRING_CLOUD_OPENFEIGN_CLIENT_CONFIG_USERS_URL';
const to = (server: string): string => `${URL}: <${server}>`;
const inJson = (server: string): string => JSON.stringify({ [URL]: `<${server}>` });
const SLOW = [{ after: 1500 }];

/** The client has no URL of its own. */
function under(title: string, yml: string | string[] | Record<string, string>, parts: Partial<Vector> = {}): Vector {
  const files = typeof yml === 'string' || Array.isArray(yml) ? { 'application.yml': [yml].flat().join('\n') } : yml;
  return vector(title, { client: 'name = "users"', files, ...parts });
}

const inBlock = (text: string, parts?: Partial<Vector>): Vector => under(text, [to('a'), `${BLOCKS}.${text}`], parts);

export const precedence = [
  under("a file's url", to('a')),
  under("a file's url beside the annotation's", to('b'), { differs: '`url`', client: 'name = "users", url = "<a>"' }),
  under('a contextId', [to('a'), `${BLOCKS}.other.url: <b>`], { client: 'name = "users", contextId = "other"' }),
  under('a placeholder', 'users.url: <b>', { client: 'name = "users", url = "${users.url:<a>}"' }),
  under("a placeholder's default", '', { client: 'name = "users", url = "${users.url:<a>}"' }),
  under('a placeholder from a variable', 'users.url: <a>', {
    client: 'name = "users", url = "${users.url}"',
    environment: { USERS_URL: '<b>' },
  }),
  under('a placeholder from SPRING_APPLICATION_JSON', 'users.url: <a>', {
    client: 'name = "users", url = "${users.url}"',
    environment: { USERS_URL: '<b>', SPRING_APPLICATION_JSON: '{"users":{"url":"<c>"}}' },
  }),
  under('.properties beside .yml', { 'application.yml': to('a'), 'application.properties': `${URL}=<b>` }),
  under('the folder config', { 'application.properties': `${URL}=<a>`, 'config/application.yml': to('b') }),
  under('a later document', [to('a'), '---', to('b')]),
  under("a profile's document", [
    to('a'),
    'spring.profiles.active: dev',
    '---',
    'spring.config.activate.on-profile: dev',
    to('b'),
    '---',
    'spring.config.activate.on-profile: prod',
    to('c'),
  ]),
  under(
    "a profile's file",
    { 'config/application.yml': to('a'), 'application-dev.yml': to('b') },
    { environment: { SPRING_PROFILES_ACTIVE: 'dev' } },
  ),
  under(
    'the last of two profiles',
    { 'application-x.yml': to('a'), 'application-y.yml': to('b') },
    { environment: { SPRING_PROFILES_ACTIVE: 'y,x' } },
  ),
  under('a profile group', {
    'application.yml': 'spring.profiles: { active: prod, group.prod: eu }',
    'application-prod.yml': to('a'),
    'application-eu.yml': to('b'),
  }),
  under('an import', { 'application.yml': `${to('a')}\nspring.config.import: file:./more.yml`, 'more.yml': to('b') }),
  under('a variable', to('a'), { environment: { [VARIABLE]: '<b>' } }),
  under('SPRING_APPLICATION_JSON', to('a'), { environment: { SPRING_APPLICATION_JSON: inJson('b') } }),
  under('SPRING_APPLICATION_JSON beside a variable', to('a'), {
    environment: { SPRING_APPLICATION_JSON: inJson('b'), [VARIABLE]: '<c>' },
  }),
  under(
    'a profile in SPRING_APPLICATION_JSON',
    { 'application.yml': to('a'), 'application-dev.yml': to('b') },
    { environment: { SPRING_APPLICATION_JSON: '{"spring.profiles.active":"dev"}' } },
  ),
  under(
    'an additional file',
    { 'application.yml': to('a'), 'more.yml': to('b') },
    { environment: { SPRING_CONFIG_ADDITIONAL_LOCATION: 'file:./more.yml' } },
  ),
  under(
    "an additional folder beside a profile's file",
    { 'application-dev.yml': to('a'), 'more/application.yml': to('b') },
    {
      environment: {
        SPRING_CONFIG_ADDITIONALLOCATION: 'optional:file:./none/,file:./more/',
        SPRING_PROFILES_ACTIVE: 'dev',
      },
    },
  ),
  under(
    'SPRING_CONFIG_LOCATION',
    { 'application.yml': to('a'), 'more.yml': to('b') },
    { differs: 'Other file locations', environment: { SPRING_CONFIG_LOCATION: 'file:./more.yml' } },
  ),
  under(
    'SPRING_CONFIG_NAME',
    { 'application.yml': to('a'), 'more.yml': to('b') },
    { differs: 'Other file locations', environment: { SPRING_CONFIG_NAME: 'more' } },
  ),
  under('the old prefix', [to('a'), 'feign.client.config.users.default-request-headers.X-A: old'], {
    differs: 'Prefixes',
  }),
  under('the default block beside a client', [
    to('a'),
    `${BLOCKS}.default.default-request-headers: { X-A: all, X-B: all }`,
    `${BLOCKS}.users.default-request-headers.X-A: own`,
  ]),
  under('another name for the default block', [
    to('a'),
    'spring.cloud.openfeign.client.default-config: all',
    `${BLOCKS}.all.default-request-headers.X-A: all`,
  ]),
  under('decode-slash', [to('a'), 'spring.cloud.openfeign.client.decode-slash: true'], {
    java: '@GetMapping("/a/{id}") void call(@PathVariable("id") String id)',
    args: ['a/b'],
  }),
  inBlock('users.default-request-headers.X-A: [a, b]'),
  inBlock('users.default-request-headers.X-A: default', {
    java: '@GetMapping("/a") void call(@RequestHeader("X-A") String a)',
    args: ['own'],
  }),
  inBlock('users.default-query-parameters: { q: default, r: a b }', {
    java: '@GetMapping("/a") void call(@RequestParam("q") String q)',
    args: ['own'],
  }),
  inBlock('users.default-query-parameters.key: YQ%3D%3D', { differs: 'Values that look encoded' }),
  inBlock('users.dismiss404: true', { java: '@GetMapping("/a") Address call()', replies: [{ status: 404 }] }),
  inBlock('default.dismiss404: true', { replies: [{ status: 404 }], differs: '`dismiss404`' }),
  inBlock('users.follow-redirects: false', { replies: [{ status: 302, headers: { Location: '/b' } }, {}] }),
  inBlock('users: { connect-timeout: 5000, read-timeout: 100 }', { replies: SLOW }),
  inBlock('users.read-timout: 100', { differs: 'Unknown keys' }),
  inBlock('users.retryer: feign.Retryer.Default', { replies: [{ status: 502, headers: { 'Retry-After': '0' } }] }),
  inBlock('users.contract: org.springframework.cloud.openfeign.support.SpringMvcContract'),
  inBlock('users.decoder: feign.codec.StringDecoder', {
    java: '@GetMapping("/a") String call()',
    replies: [{ headers: { 'Content-Type': 'application/json' }, body: '{"a":1}' }],
  }),
  inBlock('users.error-decoder: feign.codec.ErrorDecoder.Default', { replies: [{ status: 400 }] }),
];

const BREAKER_ON = 'spring.cloud.openfeign.circuitbreaker.enabled: true';
const WINDOW = 'resilience4j.circuitbreaker.configs.default: { sliding-window-size: 4, failure-rate-threshold: 50 }';
const LIMIT = 'resilience4j.timelimiter.configs.default.timeout-duration';
const EXEMPT = 'spring.cloud.circuitbreaker.resilience4j.disable-time-limiter';
/** For a slow machine, whose first call may take longer than Spring's default of a second. */
const PATIENT = `${LIMIT}: 30s`;
const answering = (...statuses: number[]) => ({
  replies: statuses.map((status) => ({ status })),
  calls: statuses.length,
});

export const breaker = [
  ...[
    [200, 200, 500, 500, 200],
    [500, 500, 500, 200, 200],
    [200, 200, 200, 500, 200],
    [500, 500, 500, 500, 200],
  ].map((statuses) =>
    under(`a window of 4, and ${statuses.join(' ')}`, [to('a'), BREAKER_ON, WINDOW, PATIENT], answering(...statuses)),
  ),
  under('a window of 4, and four 404s', [to('a'), BREAKER_ON, WINDOW, PATIENT], {
    ...answering(404, 404, 404, 404, 200),
    differs: 'What opens a circuit',
  }),
  under(
    'a window of 4 alone',
    [to('a'), BREAKER_ON, PATIENT, 'resilience4j.circuitbreaker.configs.default.sliding-window-size: 4'],
    answering(200, 500, 200, 500, 200),
  ),
  under(
    'a window of time',
    [
      to('a'),
      BREAKER_ON,
      PATIENT,
      'resilience4j.circuitbreaker.configs.default: { sliding-window-type: TIME_BASED, sliding-window-size: 60, minimum-number-of-calls: 2 }',
    ],
    answering(500, 200, 200),
  ),
  under('a window without the switch', [to('a'), WINDOW], answering(500, 500, 500, 500, 200)),
  under('the defaults, and 21 failures', [to('a'), BREAKER_ON, PATIENT], {
    replies: [{ status: 500 }],
    calls: 21,
    differs: "The breaker's defaults",
  }),
  under('the defaults, and a slow reply', [to('a'), BREAKER_ON], { replies: SLOW, differs: "The breaker's defaults" }),
  under('a time limit', [to('a'), BREAKER_ON, `${LIMIT}: 700ms`], { replies: SLOW }),
  under('disable-time-limiter', [to('a'), BREAKER_ON, `${LIMIT}: 700ms`, `${EXEMPT}: true`], { replies: SLOW }),
  under('disable-time-limiter-map', [to('a'), BREAKER_ON, `${LIMIT}: 700ms`, `${EXEMPT}-map.Userscall: true`], {
    replies: SLOW,
  }),
  under(
    'disable-time-limiter-map, of another',
    [to('a'), BREAKER_ON, `${LIMIT}: 700ms`, `${EXEMPT}-map.Othercall: true`],
    { replies: SLOW },
  ),
];

const INSTANCES = 'spring.cloud.discovery.client.simple.instances.users';
const balanced = (title: string, instances: string, more: string[] = [], parts: Partial<Vector> = {}): Vector =>
  under(title, [`${INSTANCES}: ${instances}`, ...more], { calls: 4, isUnordered: true, ...parts });
const ZONES = '[{ uri: "<a>", metadata.zone: west }, { uri: "<b>", metadata.zone: East }]';
const ONE = '[{ uri: "<a>" }]';

export const balancer = [
  balanced('two instances', '[{ uri: "<a>" }, { uri: "<b>" }]'),
  balanced('a host and a port', '[{ host: 127.0.0.1, port: <a.port>, instance-id: one, service-id: users }]'),
  balanced('the name http://users', ONE, [], { client: 'name = "http://users"' }),
  balanced('the name users/api', ONE, [], { client: 'name = "users/api"' }),
  balanced('a path', ONE, [], { client: 'name = "users", path = "/api"' }),
  balanced('a url beside instances', ONE, [], { client: 'name = "users", url = "<b>"' }),
  balanced('weights', '[{ uri: "<a>", metadata.weight: 3 }, { uri: "<b>" }]', [
    'spring.cloud.loadbalancer.configurations: weighted',
  ]),
  balanced('weights that are not asked for', '[{ uri: "<a>", metadata.weight: 3 }, { uri: "<b>" }]'),
  balanced('an empty weight', '[{ uri: "<a>", metadata.weight: "" }, { uri: "<b>" }]', [
    'spring.cloud.loadbalancer.configurations: weighted',
  ]),
  balanced('a zone in another case', ZONES, [
    'spring.cloud.loadbalancer: { configurations: zone-preference, zone: east }',
  ]),
  balanced('a zone without instances', ZONES, [
    'spring.cloud.loadbalancer: { configurations: zone-preference, zone: north }',
  ]),
  balanced('a zone without zone-preference', ZONES, ['spring.cloud.loadbalancer.zone: west'], { differs: 'Zones' }),
  under('no instance', '', { differs: 'No instances' }),
];
