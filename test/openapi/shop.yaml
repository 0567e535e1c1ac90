openapi: 3.1.0
info: { title: Shop, version: '1' }
security: [{ key: [] }]
paths:
  /simple/{one}/{list}/{map}/{pairs}:
    get:
      operationId: simple
      parameters:
        - { in: path, name: one, required: true, schema: { type: integer } }
        - { in: path, name: list, required: true, schema: &list { type: array, items: { type: integer } } }
        - { in: path, name: map, required: true, schema: &color { $ref: '#/components/schemas/Color' } }
        - { in: path, name: pairs, required: true, explode: true, schema: *color }
      responses: &done
        '204': { description: Done }
  /label/{list}/{items}:
    get:
      operationId: label
      parameters:
        - { in: path, name: list, required: true, style: label, schema: *list }
        - { in: path, name: items, required: true, style: label, explode: true, schema: *list }
      responses: *done
  # Prism misreads these four, so they are tested at the wire alone.
  /rare/{pairs}:
    post:
      operationId: rare
      parameters:
        - { in: path, name: pairs, required: true, style: label, explode: true, schema: *color }
        - { in: query, name: spaces, required: true, style: spaceDelimited, explode: false, schema: *list }
        - { in: query, name: flat, required: true, schema: *color }
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema: { type: object, properties: { ids: *list } }
            encoding: { ids: { style: form, explode: false } }
      responses: *done
  /matrix/{list}/{items}/{pairs}:
    get:
      operationId: matrix
      parameters:
        - { in: path, name: list, required: true, style: matrix, schema: *list }
        - { in: path, name: items, required: true, style: matrix, explode: true, schema: *list }
        - { in: path, name: pairs, required: true, style: matrix, explode: true, schema: *color }
      responses: *done
  /query:
    get:
      operationId: query
      parameters:
        - { in: query, name: each, required: true, schema: *list }
        - { in: query, name: commas, required: true, explode: false, schema: *list }
        - { in: query, name: pipes, required: true, style: pipeDelimited, explode: false, schema: *list }
        - { in: query, name: joined, required: true, explode: false, schema: *color }
        - { in: query, name: deep, required: true, style: deepObject, explode: true, schema: *color }
        - { in: query, name: json, content: { application/json: { schema: *color } } }
        - { in: header, name: X-List, required: true, schema: *list }
        - { in: header, name: X-Pairs, explode: true, schema: *color }
        - { in: cookie, name: cart, schema: { type: string } }
      responses: *done
  /pets:
    post:
      operationId: add-pet
      summary: Adds a pet.
      requestBody:
        { required: true, content: { application/json: &pet { schema: { $ref: '#/components/schemas/Pet' } } } }
      responses:
        '201': { description: Added, content: { application/json: *pet } }
        '409':
          { description: Taken, content: { application/json: { schema: { $ref: '#/components/schemas/Problem' } } } }
    put:
      operationId: rename
      deprecated: true
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded:
            schema: { type: object, required: [name], properties: { name: { type: string } } }
      responses: *done
  /photo:
    post:
      operationId: upload
      requestBody:
        required: true
        content:
          multipart/form-data:
            schema:
              type: object
              required: [file, title]
              properties: { file: { type: string, format: binary }, title: { type: string } }
      responses: *done
    get:
      operationId: download
      security: []
      responses:
        '200': { description: A photo, content: { image/png: {} } }
  /events:
    get:
      operationId: events
      responses:
        '200': { description: Colors, content: { text/event-stream: { schema: *color } } }
components:
  securitySchemes:
    key: { type: apiKey, in: header, name: X-Key }
  schemas:
    Color: { type: object, required: [r, g], properties: { r: { type: integer }, g: { type: integer } } }
    Problem: { type: object, required: [code], properties: { code: { type: string } } }
    Pet:
      oneOf: [{ $ref: '#/components/schemas/Cat' }, { $ref: '#/components/schemas/Dog' }]
      discriminator:
        propertyName: kind
        mapping: { cat: '#/components/schemas/Cat', dog: '#/components/schemas/Dog' }
    Animal:
      type: object
      required: [kind, name]
      properties:
        id: { type: integer, format: int64, readOnly: true }
        kind: { type: string }
        name: { type: [string, 'null'] }
        pin: { type: string, writeOnly: true }
        born: { type: string, format: date }
        size: { enum: [small, large] }
        friends: { type: array, items: { $ref: '#/components/schemas/Pet' } }
        labels: { type: object, additionalProperties: { type: string } }
    Cat:
      allOf: [{ $ref: '#/components/schemas/Animal' }, { required: [lives], properties: { lives: { type: integer } } }]
    Dog:
      allOf: [{ $ref: '#/components/schemas/Animal' }, { required: [barks], properties: { barks: { type: boolean } } }]
