/* The table of known layouts; recorder.h explains it. The first that gives an IMU is taken. */
#include "recorder.h"

/* clang-format off */
#define IMU CHANNEL_OF(LOGIO_IMU)
#define GNSS CHANNEL_OF(LOGIO_GNSS)
#define MAG CHANNEL_OF(LOGIO_MAG)
#define BARO CHANNEL_OF(LOGIO_BARO)
#define AIRSPEED CHANNEL_OF(LOGIO_AIRSPEED)
#define RANGE CHANNEL_OF(LOGIO_RANGE)
#define FLOW CHANNEL_OF(LOGIO_FLOW)
#define GYRO CHANNEL_GYRO
#define ACCEL CHANNEL_ACCEL
#define LINEAR CHANNEL_LINEAR
#define GRAVITY CHANNEL_GRAVITY
#define CHECK CHANNEL_CHECK

#define AS_THEY_ARE {0, 0, 0}
#define FORWARD_RIGHT_DOWN {1, -2, -3}

#define PX4_TIME "t=timestamp:us|timeref:us "
#define PX4_COMBINED "*sensor_combined_0|*ekf2_replay_0|imu|."
#define PX4_FIX(in) PX4_TIME "+" in "fixtype ?" in "fixtype>2 ?" in "fixtype!8 " \
    "sigma_h=" in "eph sigma_v=" in "epv "
#define PX4_GPS PX4_FIX("") "lat=latitudedeg|lat:1e-7deg lon=longitudedeg|lon:1e-7deg " \
    "alt=altitudemslm|alt:mm sigma_vel=svariancems "
#define PX4_VELOCITY "vn=velnms ve=velems vd=veldms ?velnedvalid!0"
#define PX4_GNSS(in) PX4_FIX(in) "lat=" in "latitude lon=" in "longitude alt=" in "altitudemsl " \
    "vn=" in "velnorth ve=" in "veleast vd=" in "veldown sigma_vel=" in "speedaccuracy"
#define PX4_RANGE PX4_TIME "range=currentdistance ?signalquality!0 ?orientation="

#define APM_TIME "t=timeus:us|timems:ms "
#define APM_GPS "t=timeus:us|t:ms lat=lat lon=lng alt=alt speed=spd course=gcrs vd=vz 0vd ?status>2 "

#define LOGGER_TIME "t=time:ns|secondselapsed "
#define LOGGER_PARTS(sign, raw_unit) \
    {GYRO, "gyroscope|gyroscopeuncalibrated", LOGGER_TIME "g*=*"}, \
    {ACCEL, "totalacceleration", LOGGER_TIME "a*=*"}, \
    {LINEAR, "accelerometer", LOGGER_TIME "a*=*:" sign "m/s²"}, \
    {GRAVITY, "gravity", LOGGER_TIME "a*=*:" sign "m/s²"}, \
    {ACCEL, "accelerometeruncalibrated", LOGGER_TIME "a*=*:" sign raw_unit}, \
    {GNSS, "location|locationgps", LOGGER_TIME "lat=latitude lon=longitude alt=altitude " \
     "speed=speed course=bearing 0course sigma_h=horizontalaccuracy sigma_v=verticalaccuracy " \
     "sigma_vel=speedaccuracy"}, \
    {MAG, "magnetometer", LOGGER_TIME "m*=*"}, \
    {BARO, "barometer", LOGGER_TIME "pressure=pressure:hPa"}

#define PHYPHOX "+times t=time "

#define ANDROID_FIX "lat=latitudedegrees|latitude lon=longitudedegrees|longitude " \
    "alt=altitudemeters|altitude speed=speedmps|speed course=bearingdegrees|bearing 0course " \
    "sigma_h=accuracymeters|accuracy sigma_v=verticalaccuracymeters sigma_vel=speedaccuracymps "
#define ANDROID_PARTS(time) \
    {GYRO, ":uncalgyro|:gyro", time "g*=uncalgyro*radpersec|gyro*radpersec"}, \
    {ACCEL, ":uncalaccel|:accel", time "a*=uncalaccel*mps2|accel*mps2"}, \
    {GNSS, ":fix", time ANDROID_FIX "?provider=gps"}, \
    {GNSS, ":fix", time ANDROID_FIX "?provider=flp|fused"}, \
    {MAG, ":mag|:uncalmag", time "m*=mag*microt|uncalmag*microt b*=bias*microt"}, \
    {BARO, ":pressure", time "pressure=pressurehpa:hPa"}

#define IOS_TIME(sensor) "t=" sensor "timestampsincereboot|loggingtime:s ?" sensor "timestampsincereboot>0 "
#define IOS_ROW_TIME "t=accelerometertimestampsincereboot|motiontimestampsincereboot|loggingtime:s 0t "

#define ANDRO_TIME "t=timesincestartinms:ms "
#define OPENLOG_TIME "t=micros:us%4294967296|rtctime "
#define WIT_TIME "t=time ?devicename~ ?address~ "
#define XSENS "g*=gyr* a*=acc* "
#define XSENS_TICKS "^// t=sampletimefine:1e-4s%4294967296 "
#define XSENS_COUNT "^// +packetcounter|counter t=packetcounter:tick%65536|counter:tick%65536 "
#define DOT_TIME "^DeviceTag|DOT +sampletimefine t=sampletimefine:us%4294967296 "
#define ROS_STAMP "t=fieldheaderstamp:ns ?fieldheaderstamp>0 "
#define ROS_IMU "g*=fieldangularvelocity* a*=fieldlinearacceleration*"
#define ROS_FIX "lat=fieldlatitude lon=fieldlongitude alt=fieldaltitude ?fieldstatusstatus>-1 " \
    "var_h=fieldpositioncovariance0 var_v=fieldpositioncovariance8"

const recorder_t logio_recorders[] = {
    {"PX4", FORWARD_RIGHT_DOWN, NULL, {
        {IMU, PX4_COMBINED, PX4_TIME "g*=gyrorad#|gyrorads# a*=accelerometerms2#"},
        {GNSS, "*vehicle_gps_position_0|*sensor_gps_[01]|gps|gnss", PX4_GPS PX4_VELOCITY},
        {GNSS, "*vehicle_gps_position_0|*sensor_gps_[01]|gps|gnss", PX4_GPS},
        {GNSS, "*vehicle_gnss_0", PX4_GNSS("receiver")},
        {GNSS, "*sensor_gnss_[01]", PX4_GNSS("")},
        {GNSS, PX4_COMBINED, "t=timeusec:us|timestamp:us held " PX4_GPS PX4_VELOCITY},
        {MAG, "*vehicle_magnetometer_0|mag", PX4_TIME "m*=magnetometerga#:gauss"},
        {MAG, PX4_COMBINED, PX4_TIME "m*=magnetometerga#:gauss held "
         "dt=magnetometertimestamprelative:us ?magnetometertimestamprelative<2147483647"},
        {BARO, "*vehicle_air_data_0|baro", PX4_TIME "pressure=baropressurepa"},
        {BARO, PX4_COMBINED, PX4_TIME "alt=baroaltmeter|baroaltmeter0 held "
         "dt=barotimestamprelative:us ?barotimestamprelative<2147483647"},
        {AIRSPEED, "*airspeed_0|*airspeed_validated_0", PX4_TIME "airspeed=trueairspeedms "
         "?airspeedsensormeasurementvalid!0 ?airspeedsource>0 ?airspeedsource<4"},
        {RANGE, "*distance_sensor_[0-3]", PX4_RANGE "25"},
        {RANGE, "*distance_sensor_0", PX4_RANGE "8"}, /* What early drivers wrote for "down". */
        {FLOW, "*vehicle_optical_flow_0|*optical_flow_0", PX4_TIME "quality=quality:1/255 "
         "fx=pixelflow0|pixelflowxintegral fy=pixelflow1:-rad|pixelflowyintegral:-rad "
         "span=integrationtimespanus:us|integrationtimespan:us"}}},

    {"ArduPilot", FORWARD_RIGHT_DOWN, NULL, {
        {IMU, ":imu", APM_TIME "g*=gyr* a*=acc* ?i=0"},
        {GYRO, ":gyr|:gyr1", APM_TIME "g*=gyr* ?i=0"},
        {ACCEL, ":acc|:acc1", APM_TIME "a*=acc* ?i=0"},
        {GNSS, ":gps", APM_GPS "?i=0"},
        {CHANNEL_ACCURACY, ":gpa", APM_TIME "sigma_h=hacc sigma_v=vacc sigma_vel=sacc ?i=0 ?hacc<600"},
        {GNSS, ":gps2|:gps", APM_GPS "?i=1"},
        {MAG, ":mag", APM_TIME "m*=mag*:mG ?i=0 ?health!0"},
        {BARO, ":baro", APM_TIME "pressure=press ?i=0 ?health!0 ?h!0"},
        {AIRSPEED, ":arsp", APM_TIME "airspeed=airspeed ?i=0 ?health!0 ?h!0"},
        {RANGE, ":rfnd", APM_TIME "range=dist ?orient=25 ?stat=4"},
        {RANGE, ":rfnd", APM_TIME "range=dist1 ?orient1=25 ?stat1=4 ?dist1>0"},
        {FLOW, ":of", APM_TIME "fx=flowx fy=flowy:-rad/s quality=qual:1/255"}}},

    {"phyphox", AS_THEY_ARE, NULL, {
        {GYRO, "gyroscope|*", PHYPHOX "g*=gyroscope*|*rads"},
        {ACCEL, "accelerometer|acceleration with g", PHYPHOX "a*=acceleration*|*ms2"},
        {LINEAR, "linear accel*", PHYPHOX "a*=linearacceleration*|*ms2"},
        {GRAVITY, "gravity", PHYPHOX "a*=gravity*|acceleration*|*ms2"},
        {ACCEL, "*", PHYPHOX "a*=acceleration*"},
        {GNSS, "location|*", PHYPHOX "lat=latitude lon=longitude alt=height|altitude "
         "speed=velocity|speed course=direction 0course sigma_h=horizontalaccuracy "
         "sigma_v=verticalaccuracy:m"},
        {MAG, "magnetometer|*", PHYPHOX "m*=magneticfield*|*ut"},
        {BARO, "pressure|barometer|*", PHYPHOX "pressure=pressure|xhpa"}}},

    {"Sensor Logger on iOS", AS_THEY_ARE, NULL, {
        {CHECK, "metadata", "+platform ?platform=ios ?standardisation!true"},
        LOGGER_PARTS("-", "g")}},
    {"Sensor Logger", AS_THEY_ARE, NULL, {
        {CHECK, "metadata", "+platform ?platform=android"},
        {CHECK, "metadata", "+standardisation ?standardisation=true"},
        {CHECK, "totalacceleration", "+secondselapsed"},
        LOGGER_PARTS("", "m/s²")}},
    {"Sensor Logger", AS_THEY_ARE, "no Metadata.csv tells Android from iOS, which "
     "negates the accelerometer. If this was an iPhone, use --unit accel=-m/s2", {
        {CHECK, "gyroscope|accelerometer", "+secondselapsed"},
        LOGGER_PARTS("", "")}},

    /* The time since boot never steps, but older versions do not give it with a fix. */
    {"GnssLogger", AS_THEY_ARE, NULL, {ANDROID_PARTS("t=elapsedrealtimenanos:ns 0t must ")}},
    {"GnssLogger", AS_THEY_ARE, NULL, {
        ANDROID_PARTS("t=utctimemillis:ms|unixtimemillis:ms|utctimeinms:ms|timeinms:ms ")}},

    {"Physics Toolbox", AS_THEY_ARE, NULL, {
        {IMU, ".", "+gfx t=time g*=w* a*=gf*:g"},
        {GNSS, ".", "t=time lat=latitude lon=longitude alt=altitude speed=speed held"},
        {MAG, ".", "t=time m*=b*:uT held"},
        {BARO, ".", "t=time pressure=p:hPa|pressure:hPa 0pressure held"}}},

    /* Fixes have stamps on another clock, so they take that of the row in which they come. */
    {"SensorLog", AS_THEY_ARE, NULL, {
        {GYRO, ".", IOS_TIME("gyro") "g*=gyrorotation*:rad/s"},
        {GYRO, ".", IOS_TIME("motion") "g*=motionrotationrate*:rad/s"},
        {ACCEL, ".", IOS_TIME("accelerometer") "a*=accelerometeracceleration*:-g"},
        {LINEAR, ".", IOS_TIME("motion") "a*=motionuseracceleration*:-g"},
        {GRAVITY, ".", IOS_TIME("motion") "a*=motiongravity*:-g"},
        {GNSS, ".", IOS_ROW_TIME "lat=locationlatitude lon=locationlongitude alt=locationaltitude "
         "speed=locationspeed course=locationcourse:deg sigma_h=locationhorizontalaccuracy "
         "sigma_v=locationverticalaccuracy sigma_vel=locationspeedaccuracy held"},
        {MAG, ".", IOS_TIME("motion") "m*=motionmagneticfield*:uT "
         "?motionmagneticfieldcalibrationaccuracy>-1"},
        {BARO, ".", IOS_ROW_TIME "pressure=altimeterpressure:kPa 0pressure held"}}},

    {"an early SensorLog", AS_THEY_ARE, NULL, {
        {IMU, ".", "+recordtime +loctimestamp t=timestamp g*=rotation* a*=acceleration*:-g"},
        {GNSS, ".", "t=timestamp lat=lat lon=long alt=alt speed=speed course=course held "
         "sigma_h=horizontalaccuracy sigma_v=verticalaccuracy"}}},

    {"AndroSensor", AS_THEY_ARE, NULL, {
        {IMU, ".", "+timesincestartinms " ANDRO_TIME "g*=gyroscope* a*=accelerometer*:m/s²"},
        {GNSS, ".", ANDRO_TIME "lat=locationlatitude|gpslatitude lon=locationlongitude|gpslongitude "
         "alt=locationaltitude|gpsaltitude speed=locationspeed|gpsspeed 0course held "
         "course=locationorientation:deg|gpsorientation:deg sigma_h=locationaccuracy|gpsaccuracy"},
        {MAG, ".", ANDRO_TIME "m*=magneticfield*:uT held"},
        {BARO, ".", ANDRO_TIME "pressure=atmosphericpressure 0pressure held"}}},

    {"OpenLog Artemis", AS_THEY_ARE, NULL, {
        {IMU, ".", "+rtctime|imudegc|outputhz " OPENLOG_TIME "g*=g*:deg/s a*=a*:mg"},
        {GNSS, ".", OPENLOG_TIME "lat=gpslat:1e-7deg lon=gpslong:1e-7deg alt=gpsalt:mm|gpsaltmsl:mm "
         "speed=gpsgroundspeed:mm/s course=gpsheading:1e-5deg ?gpsfixtype>1 ?gpsfixtype<5 held"},
        {MAG, ".", OPENLOG_TIME "mx=mx my=my:-uT mz=mz:-uT held"},
        {BARO, ".", OPENLOG_TIME "pressure=pressurepa|pressurehpa:hPa|hpa:hPa 0pressure held"}}},

    {"WitMotion", AS_THEY_ARE, NULL, {
        {IMU, ".", "+anglex ^ChipTime|Chip_Time|DeviceName|Device_name|address|StartTime " WIT_TIME
         "g*=w*:deg/s|as*:deg/s|angularvelocity*:deg/s a*=a*:g|acc*:g|acceleration*:g"},
        {MAG, ".", WIT_TIME "m*=h*:?|magneticfield*:? held"},
        {BARO, ".", WIT_TIME "pressure=pressure:? 0pressure held"}}},

    {"Xsens DOT", AS_THEY_ARE, NULL, {
        {IMU, ".", DOT_TIME "g*=gyr*:deg/s a*=acc*"},
        {MAG, ".", DOT_TIME "m*=mag*:?"}}},
    {"Xsens MT Manager", AS_THEY_ARE, NULL, {
        {IMU, ".", XSENS_TICKS XSENS "+sampletimefine"},
        {MAG, ".", XSENS_TICKS "m*=mag*:?"}}},
    {"Xsens MT Manager", AS_THEY_ARE, NULL, {
        {IMU, ".", XSENS_COUNT XSENS},
        {MAG, ".", XSENS_COUNT "m*=mag*:?"}}},

    {"rostopic", AS_THEY_ARE, NULL, {
        {IMU, ".", ROS_STAMP ROS_IMU},
        {GNSS, "fix|gps|gnss|*", ROS_STAMP ROS_FIX},
        {MAG, "mag|*", ROS_STAMP "m*=fieldmagneticfield*:T"},
        {BARO, "baro|*", ROS_STAMP "pressure=fieldfluidpressure"}}},
    {"rostopic, by the time of receipt", AS_THEY_ARE, NULL, {
        {IMU, ".", "t=time:ns " ROS_IMU},
        {GNSS, "fix|gps|gnss|*", "t=time:ns " ROS_FIX}}},

    {"blackbox_decode", AS_THEY_ARE, NULL, {
        {IMU, ".", "+gyroadc0 t=time:us g*=gyroadc#:? a*=accsmooth#:?"},
        {GNSS, ".", "t=time:us lat=gpscoord0 lon=gpscoord1 speed=gpsspeed:? course=gpsgroundcourse "
         "?gpsnumsat>3 held"},
        {BARO, ".", "t=time:us alt=baroalt:cm held"}}},

    {"Race-Keeper", AS_THEY_ARE, NULL, {
        {IMU, ".", "+utcms +gpsfix t=utc:ms g*=gyro* a*=accel*"},
        {GNSS, ".", "t=utc:ms lat=lat lon=lon alt=alt speed=speed course=heading ?gpsfix>0 held"}}},

    {"RaceChrono", AS_THEY_ARE, NULL, {
        {IMU, ".", "^RaceChrono +fragmentid t=timestamp ?timestamp>0 g*=*rateofrotation:deg/s "
         "a*=*acc:g"},
        {GNSS, ".", "t=timestamp ?timestamp>0 lat=latitude lon=longitude alt=altitude speed=speed "
         "course=bearing sigma_h=accuracy held"}}},
};
/* clang-format on */

const size_t logio_recorder_count = COUNT_OF(logio_recorders);
