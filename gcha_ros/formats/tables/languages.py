"""What the columns are called in other languages than English. Accents, letter case and spaces do not matter."""

NAMES = {
    "id": "kennung nummer nr bezeichnung punkt identifiant numéro capteur identificador número código "
    "punto sensorpunto codice ponto kimlik nokta nom nombre nome naam nazwa ad isim nama tên "
    "номер имя название датчик точка 编号 編號 传感器编号 设备编号 节点编号 点号 序号 名称 名稱 "
    "传感器 节点 番号 名前 번호 이름 المعرف الاسم नाम",
    "x": "xkoordinate rechtswert ostwert coordonnéex coordenadax coordinatax x坐标 坐标x 横坐标 "
    "x座標 x좌표 координатаx",
    "y": "ykoordinate hochwert nordwert coordonnéey coordenaday coordinatay y坐标 坐标y 纵坐标 y座標 y좌표 координатаy",
    "latitude": "gpslat gpslatitude latdd decimallatitude latitud latitudine breite breitengrad "
    "geographischebreite geografischebreite breedtegraad breddgrad breddegrad leveysaste "
    "szerokość szerokośćgeograficzna zeměpisnášířka enlem lintang vĩđộ широта γεωγραφικόπλάτος "
    "纬度 緯度 北纬 위도 ละติจูด अक्षांश خطالعرض קורוחב",
    "longitude": "gpslon gpslng gpslongitude londd decimallongitude longitud longitudine länge laenge "
    "längengrad laengengrad geographischelänge geografischelänge lengtegraad längdgrad "
    "lengdegrad pituusaste długość długośćgeograficzna zeměpisnádélka boylam bujur kinhđộ "
    "долгота довгота γεωγραφικόμήκος 经度 經度 経度 东经 경도 ลองจิจูด देशांतर خطالطول קואורך",
    "consumption_w": "verbrauch leistung leistungsaufnahme consommation puissance consumo potencia potenza "
    "verbruik vermogen moc tüketim güç потребление мощность 功耗 功率 消費電力 소비전력",
    "lifetime_days": "akkulaufzeit batterielaufzeit laufzeit autonomie autonomía autonomia batterijduur "
    "电池寿命 续航 電池寿命",
    "capacity_j": "kapazität capacité capacidad capacità capacidade capaciteit pojemność kapasite ёмкость "
    "容量 电池容量 電池容量 용량",
    "voltage_v": "spannung tension voltaje tensione tensão spanning napięcie gerilim напряжение 电压 電壓 電圧 전압",
}
CURRENTS = "strom courant corriente corrente stroom prąd akım ток 电流 電流 전류"
BATTERIES = "akku batterie batería batteria bateria batterij accu батарея 电池 電池"
