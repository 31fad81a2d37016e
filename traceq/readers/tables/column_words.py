"""The words of column names, without accents, by what they mean.

They are English, Spanish, Portuguese, French, German and Indonesian, from textbooks, hospitals,
ticket boards and simulators.
"""

_WORDS = {
    "arrive": "arrival arrivals arrive arrives arrived arriving arr arrv arival arrivel "
    "llegada llegadas llega llego arribo arribos chegada chegadas chegou arrivee arrivees "
    "ankunft ankunfte ankunften angekommen kedatangan datang tiba",
    # These also open a stay, but an outright arrival beside them comes first.
    "enter": "door entry enter enters entered entrance join joins joined created create "
    "creation "
    "opened submit submitted submission received receive enqueue enqueued queued checkin intake "
    "admit admitted admission adm registered registration requested reported presented "
    "presentation release ingreso entrada admision creado creada creacion apertura registro "
    "recepcion recibido admissao criado criada criacao abertura aberto internacao entree cree "
    "ouverture ouvert eingang eintritt aufnahme erstellt erstellung angelegt eroffnet anmeldung "
    "masuk dibuat daftar pendaftaran backlog emissao kommt anstellen",
    "depart": "departure departures depart departs departed departing dep exit exits exited leave "
    "leaves leaving left discharge discharged disch checkout salida salidas sale egreso alta "
    "partida saida saidas sortie abgang abfahrt ausgang austritt verlassen entlassung weggang "
    "keluar pulang kepergian pergi keberangkatan retira geht dropoff disconnect hangup "
    "dis entlass",
    "end": "end ends ended ending finish finishes finished complete completes completed "
    "completion done closed close stop stopped fin final finaliza finalizacion finalizado "
    "termino termina terminacion terminado cierre cerrado fim conclusao concluido fechamento "
    "fechado encerramento finalizacao termine cloture ferme fermeture ende beendet fertig "
    "abschluss abgeschlossen geschlossen erledigt selesai akhir berakhir ditutup",
    "resolve": "resolved resolution delivered resuelto resuelta resolucion resolvido resolucao "
    "resolu resolue gelost solved resolve",
    "begin": "start starts started starting begin begins began beginning activated commenced "
    "dequeue dequeued inicio inicia inicial iniciado comienzo comienza empieza comeco debut "
    "commence beginn anfang gestartet mulai awal dimulai",
    # Service begins, in one word.
    "call": "seen called answer answered connected progress doing dispatched llamado llamada "
    "chamada appel aufruf aufgerufen dipanggil dran",
    "serve": "service services serv ser svc srv serve served serving servicing processing process "
    "activity burst execution exec runtime handling handle talk treatment consultation consult "
    "servicio atencion atendido consulta proceso servico atendimento traitement prise charge "
    "bedienung bedien bearbeitung behandlung abfertigung pelayanan layanan dilayani",
    "wait": "wait waits waited waiting espera attente warte warten tunggu menunggu wq",
    "queue": "queue q queuing queueing line cola fila file warteschlange schlange antrian antrean "
    "antri antre mengantri",
    # Where service is given. To get there is to start it.
    "desk": "counter teller cashier register doctor provider physician caja ventanilla caixa "
    "guiche caisse guichet kasse schalter kasir loket",
    "system": "system sistema systeme sistem",
    "stay": "delay sojourn latency rt rtt response resp turnaround tat stay los lead flow "
    "residence "
    "estancia permanencia estadia demora latencia respuesta resposta sejour reponse latence delai "
    "verweil aufenthalt durchlauf antwort latenz",
    "last": "duration dur elapsed took taken spent spends cycle duracion duracao duree dauer "
    "durasi lama",
    "total": "total gesamt totale",
    "between": "inter between btw since entre zwischen antar antara selang interval intervalo "
    "intervalle abstand gap headway",
    "iat": "iat interarrival interarrivals tec tba",
    "in": "in",
    "out": "out",
    "from": "from von desde",
    "to": "to until bis hasta",
    "time": "time times timestamp stamp ts tm t datetime dttm dtm instant clock moment epoch unix "
    "tick ticks "
    "utc local tiempo hora horas horario momento instante tempo temps heure horodatage zeit "
    "zeitpunkt uhrzeit uhr zeitstempel waktu jam pukul",
    "date": "date dt day fecha dia data jour datum tag tanggal tgl hari",
    "filler": "the of at on for by a an de del da do du des d l la le el al en na no em au der die "
    "das im am di ke pada dalam yang dan s e n h hh mm ss yyyy dd customer customers cust client "
    "patient job task request req call caller item ticket issue work order car vehicle packet "
    "cliente clientes paciente kunde kunden pelanggan pasien nasabah room ed er hospital unit bed "
    "visit actual real last que es se reached passage "
    "previous custom field fields first sim simulation gmt iso ankunftsabstand check agent",
    # A name with one of these is not a time that a job had.
    "other": "idle free ocio ocioso libre inactivo leerlauf number num nr count size bytes id code "
    "type kind name status state mode method reason source location random rn digit digits "
    "aleatorio aleatoire zufall acak probability prob rate remaining "
    "identifier identification identificacao identificador identificacion uuid guid hash "
    "post after updated modified changed timeout percent "
    "pct position station lat lng lon latitude longitude port numero nummer nomor jumlah anzahl "
    "nombre tipo cost price score points flag is weekday month year blocked unseen "
    "level odometer mileage km page reading version balance battery temp temperature offset index",
    "statistic": "max maximum minimum avg mean average median std stddev percentile promedio",
    "planned": "scheduled planned expected estimated estimate predicted target due deadline "
    "expires expiry expiration "
    "appointment limit timelimit birth dob birthdate nacimiento nascimento naissance geburt lahir",
    "length": "length len",
    "sum": "cumulative cum acumulado acumulada kumulatif kumuliert",
}
MEANINGS = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


#: Words for a part of a request's time.
PARTS = _words(
    "db sql view cpu gc upstream backend render connect lock redis user sys idle dns tls ssl tcp "
    "ttfb ttft handshake parse compile age lag offset uptime ttl"
)
#: Words for when a record was last touched, or was stored.
LATEST = _words(
    "updated modified changed last ingestion ingested ingest inserted imported exported extracted "
    "fetched scraped observed synced indexed"
)
#: Words for who serves a job, for who brings it, and for how much of a machine it holds.
SERVERS = _words(
    "server teller cashier counter desk window booth till checkout lane agent operator clerk "
    "doctor physician nurse barber room bed bay berth dock pump plug connector charger machine "
    "worker runner servidor caja cajero ventanilla caixa guiche guichet caisse schalter kasse "
    "loket kasir"
)
CLIENTS = _words(
    "user username customer client caller patient member visitor student account session thread "
    "vu ip address vehicle car card"
)
SIZES = _words("nodes nnodes cpus ncpus cores procs nprocs processors gpus ngpus resources slots")

#: Whole names, without spaces, of columns that hold no times.
LABELS = {
    "run": "replication replications replicate rep replica replicacion replicacao replikation "
    "replikasi runnumber runno runid run",
    "server": "server serverid servername serverno servernumber teller counter cashier servidor "
    "caja cajero ventanilla caixa atendente guiche serveur guichet caisse schalter kasse "
    "bediener loket kasir agent agentid agentname agente operator operatorid clerk answeredby "
    "servedby handledby",
    "id": "id job jobid customer customerid customerno patient patientid visitid requestid "
    "ticket ticketid issuekey key idnumber entityid caseid cliente client kunde pelanggan no nr "
    "process processid",
    "station": "node resource",
    "case": "caseconceptname caseid case casenumber caseno casekey casename processinstanceid "
    "procinstid idcaso caso fallid fallnummer",
    # What may be a case, or someone who comes back.
    "subject": "idnumber entityid entity traceid trace orderid ordernumber orderno "
    "incidentid incident issuekey issueid issue ticketid ticket ticketnumber applicationid "
    "application claimid invoiceid encounterid visitid stayid requestid workitemid itemid lotid "
    "lot partid jobid job instanceid patientid patient customerid customer order number name",
    "activity": "conceptname activity activityname activityid activitylabel actividad atividade "
    "activite aktivitat",
    "step": "stage stagename step stepname processstep task taskname phase handling operation "
    "eventname event action station workstation etapa etape schritt",
    # A stamp beside one of these is when the case entered it.
    "status": "tostatus newstatus statusto tostate newstate tostring status state",
    "lifecycle": "lifecycletransition lifecycle lifecycleid transition registrationtype eventtype",
    "instance": "conceptinstance activityinstance activityinstanceid",
    "performer": "orgresource resource resourceid employee",
    "lane": "backlog todo ready next selected committed analysis inprogress doing dev development "
    "indevelopment build review inreview codereview test testing intest qa uat staging done "
    "deployed released",
    "day": "day weekday date session dia fecha sesion data sessao jour tag wochentag datum hari "
    "tanggal haritanggal sesi",
}
#: Textbooks' initials, which mean this only when a table has the first two of a set.
INITIALS = (
    {"at": "arrival", "bt": "service", "st": "start", "ct": "departure", "ft": "departure"},
    {"at": "arrival", "st": "service", "tsb": "start", "tse": "departure", "dt": "departure"},
    {"at": "arrival", "dt": "departure"},
    {"at": "arrival", "ct": "departure"},
    {"iat": "interarrival", "st": "service"},
    {"tec": "interarrival", "ts": "service"},
    {"tell": "interarrival", "ts": "service"},
)

#: What a name means: the first rule that fits gives its role and rank, or no role. A rule lists
#: what the name must have: `a|b` is either, `-a` is not. The terms are the meanings above, and the
#: few that `column_names._terms` adds.
RULES: tuple[tuple[str, str | None, float], ...] = (
    ("other|statistic|planned", None, 0),
    ("time_to end|resolve|depart", "delay", 8),
    ("time_to begin|call|serve|desk", "wait", 8),
    ("time_to", None, 0),
    ("iat sum", "arrival", 6),
    ("iat", "interarrival", 10),
    ("between arrive|enter sum", "arrival", 6),
    ("between arrive|enter", "interarrival", 10),
    ("between known -serve -depart -end", "interarrival", 6),
    ("between|sum -arrive", None, 0),
    ("to arrive|begin|enter end|depart|call|serve", None, 0),
    ("length -stay -serve -wait", None, 0),
    ("wait|queue arrive|begin|enter on_event", None, 0),
    ("wait|queue arrive|begin|enter", "arrival", 7),
    ("wait|queue end|depart", "start", 7),
    ("wait|queue system", "delay", 8),
    ("wait|queue serve", "wait", 6),
    ("wait|queue wait|time|date|last|stay", "wait", 10),
    ("queue", None, 0),
    ("serve begin|enter|call -last -length", "start", 10),
    ("serve end|depart -last -length", "departure", 9.5),
    ("lasting serve", "service", 10),
    ("latency", "delay", 9.5),
    ("stay", "delay", 10),
    ("lasting system last|zeit", "delay", 10),
    ("lasting system time|date in|total|filler", "delay", 10),
    ("lasting system time|date", "delay", 6),
    ("lasting system", None, 0),
    ("lasting total", "delay", 10),
    ("lasting", "duration", 9.75),
    ("serve participle", "start", 6),
    ("serve", "service", 9),
    ("desk arrive|enter", "begin", 9.5),
    ("arrive", "arrival", 10),
    ("depart", "departure", 10),
    ("end", "departure", 9),
    ("resolve", "departure", 8.5),
    ("begin", "begin", 9),
    ("enter", "arrival", 9),
    ("call", "start", 8),
    ("total time", "delay", 8),
    ("total", None, 0),
    ("in known|time|date nearly_known", "arrival", 8),
    ("out known|time|date nearly_known", "departure", 8),
    ("from known", "begin", 5),
    ("to known", "departure", 5),
    ("desk known time|at", "service", 6),
    ("time nearly_known request", "duration", 7),
    ("time nearly_known", "stamp", 8),
    ("date nearly_known", "date", 8),
)
