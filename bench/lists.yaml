models:
  Trip:
    columns:
      id: { type: int, primary: true, generated: increment }
    relationships:
      stops: { hasMany: Stop, ordered: position }
  Stop:
    columns:
      id: { type: int, primary: true, generated: increment }
      position: int
      place: string
    relationships:
      trip: { belongsTo: Trip }
