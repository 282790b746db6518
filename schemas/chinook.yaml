# yaml-language-server: $schema=../schema.json
# The 11 tables of the Chinook sample database, under the names that its SQLite file uses.

mixins:
  Contact:
    columns:
      address: { type: string?, length: 70, column: Address }
      city: { type: string?, length: 40, column: City }
      state: { type: string?, length: 40, column: State }
      country: { type: string?, length: 40, column: Country }
      postalCode: { type: string?, length: 10, column: PostalCode }
      phone: { type: string?, length: 24, column: Phone }
      fax: { type: string?, length: 24, column: Fax }
    hybrids:
      fullName: firstName + ' ' + lastName

models:
  Artist:
    table: Artist
    columns:
      id: { type: int, primary: true, generated: increment, column: ArtistId }
      name: { type: string?, length: 120, column: Name }
    relationships:
      albums: { hasMany: Album }

  Album:
    table: Album
    columns:
      id: { type: int, primary: true, generated: increment, column: AlbumId }
      title: { type: string, length: 160, column: Title }
      artistId: { type: int, column: ArtistId }
    relationships:
      artist: { belongsTo: Artist }
      tracks: { hasMany: Track }

  Genre:
    table: Genre
    columns:
      id: { type: int, primary: true, generated: increment, column: GenreId }
      name: { type: string?, length: 120, column: Name }
    relationships:
      tracks: { hasMany: Track }

  MediaType:
    table: MediaType
    columns:
      id: { type: int, primary: true, generated: increment, column: MediaTypeId }
      name: { type: string?, length: 120, column: Name }
    relationships:
      tracks: { hasMany: Track }

  Track:
    table: Track
    columns:
      id: { type: int, primary: true, generated: increment, column: TrackId }
      name: { type: string, length: 200, column: Name }
      albumId: { type: int?, column: AlbumId }
      mediaTypeId: { type: int, column: MediaTypeId }
      genreId: { type: int?, column: GenreId }
      composer: { type: string?, length: 220, column: Composer }
      milliseconds: { type: int, column: Milliseconds }
      bytes: { type: int?, column: Bytes }
      unitPrice: { type: decimal, precision: 10, scale: 2, column: UnitPrice }
    relationships:
      album: { belongsTo: Album? }
      mediaType: { belongsTo: MediaType }
      genre: { belongsTo: Genre? }
      playlists: { manyToMany: Playlist, inverse: tracks }
      invoiceLines: { hasMany: InvoiceLine }
    proxies:
      genreName: { through: genre, attribute: name }

  Playlist:
    table: Playlist
    columns:
      id: { type: int, primary: true, generated: increment, column: PlaylistId }
      name: { type: string?, length: 120, column: Name }
    relationships:
      tracks:
        manyToMany: Track
        through: { table: PlaylistTrack, from: PlaylistId, to: TrackId }
    proxies:
      trackNames: { through: tracks, attribute: name }

  Employee:
    table: Employee
    mixins: [Contact]
    columns:
      id: { type: int, primary: true, generated: increment, column: EmployeeId }
      lastName: { type: string, length: 20, column: LastName }
      firstName: { type: string, length: 20, column: FirstName }
      title: { type: string?, length: 30, column: Title }
      managerId: { type: int?, column: ReportsTo }
      birthDate: { type: datetime?, column: BirthDate }
      hireDate: { type: datetime?, column: HireDate }
      email: { type: string?, length: 60, column: Email }
    relationships:
      manager: { belongsTo: Employee? }
      reports: { hasMany: Employee }
      customers: { hasMany: Customer }

  Customer:
    table: Customer
    mixins: [Contact]
    columns:
      id: { type: int, primary: true, generated: increment, column: CustomerId }
      firstName: { type: string, length: 40, column: FirstName }
      lastName: { type: string, length: 20, column: LastName }
      company: { type: string?, length: 80, column: Company }
      email: { type: string, length: 60, column: Email }
      supportRepId: { type: int?, column: SupportRepId }
    relationships:
      supportRep: { belongsTo: Employee? }
      invoices: { hasMany: Invoice, orderBy: [invoiceDate] }

  Invoice:
    table: Invoice
    columns:
      id: { type: int, primary: true, generated: increment, column: InvoiceId }
      customerId: { type: int, column: CustomerId }
      invoiceDate: { type: datetime, column: InvoiceDate }
      billingAddress: { type: string?, length: 70, column: BillingAddress }
      billingCity: { type: string?, length: 40, column: BillingCity }
      billingState: { type: string?, length: 40, column: BillingState }
      billingCountry: { type: string?, length: 40, column: BillingCountry }
      billingPostalCode: { type: string?, length: 10, column: BillingPostalCode }
      total: { type: decimal, precision: 10, scale: 2, column: Total }
    relationships:
      customer: { belongsTo: Customer }
      lines: { hasMany: InvoiceLine, deleteOrphans: true }
    hybrids:
      linesTotal:
        doc: The sum of the lines, as they are in memory.
        expr: lines.sum(l => l.amount)
    columnProperties:
      billed:
        doc: The sum of the lines, as the database computes it.
        expr: lines.sum(l => l.amount)

  InvoiceLine:
    table: InvoiceLine
    columns:
      id: { type: int, primary: true, generated: increment, column: InvoiceLineId }
      invoiceId: { type: int, column: InvoiceId }
      trackId: { type: int, column: TrackId }
      unitPrice: { type: decimal, precision: 10, scale: 2, column: UnitPrice }
      quantity: { type: int, column: Quantity }
    relationships:
      invoice: { belongsTo: Invoice, onDelete: cascade }
      track: { belongsTo: Track }
    hybrids:
      amount: unitPrice * quantity
