import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/** Sends 200 readings with each codec: BROKER TOPIC CODEC... */
class Send {
    public static void main(String[] arguments) {
        for (int index = 2; index < arguments.length; index++) {
            String codec = arguments[index];
            Map<String, Object> config =
                Map.of("bootstrap.servers", arguments[0], "compression.type", codec, "linger.ms", 100);
            var text = new StringSerializer();
            try (var producer = new KafkaProducer<>(config, text, text)) {
                for (int n = 0; n < 200; n++) {
                    String value = "{\"time\":%d,\"values\":{\"a\":%d,\"b\":1}}".formatted(1700000000 + n, n);
                    producer.send(new ProducerRecord<>(arguments[1], "java-" + codec, value));
                }
            }
        }
    }
}
